import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startForge } from './forge.mjs';
import { desktopHome } from './setup.mjs';
import { KEYS, openWindow } from './window.mjs';

test('every section holds up with 0, 3 and 40 accounts', async (t) => {
  const { home } = await desktopHome(t);
  const forge = await startForge(t, home);
  forge.addIssue('A title that goes on and on, '.repeat(8));
  forge.addIssue('مرحبا بالعالم');
  forge.onPage = (_, login) => ({ revoked: { status: 401, json: {} }, unreachable: 'reset' })[login];
  const window = await openWindow(t, home);

  const add = async (name, tokens) => {
    await home.add('forge', name, { access_token: name, ...tokens });
    await home.run(['sync', name]);
  };
  const tour = async (count, sections) => {
    for (const [number, [section, words]] of Object.entries(sections)) {
      await window.press(KEYS.control + number);
      await window.shows(words);
      await window.inspect(`${count}-${section}`);
    }
  };
  const cards = () => window.run('return [...document.querySelectorAll("article h2")].map((e) => e.textContent)');

  await window.shows('Try the sandbox');
  await tour(0, { 2: ['today', 'Your day, in one place'], 4: ['activity', 'No requests yet'] });
  // Opening a guide sends nothing to its provider.
  for (const provider of ['Jira', 'Gmail']) {
    await window.click('Add account');
    await window.type('Search providers', provider);
    await window.click(provider);
    await window.shows('More options');
    await window.inspect(`guide-${provider}`);
  }

  await add('a-name-as-long-as-anyone-would-ever-give-to-an-account-of-theirs');
  await add('revoked');
  await add('short-lived', { expires_in: 86_400 });
  const sections = {
    1: ['accounts', 'Expires soon'],
    2: ['today', 'revoked could not be read'],
    3: ['search', 'A title that goes on'],
    4: ['activity', 'Sync ·'],
    5: ['gallery', 'Custom provider'],
  };
  await tour(3, sections);

  await home.add('forge', 'unreachable', { access_token: 'unreachable' });
  for (let number = 1; number <= 36; number += 1) await home.add('forge', `team-${number}`, { access_token: 'a-token' });
  await tour(40, { 1: ['accounts', 'team-36'], 3: sections[3], 4: sections[4] });

  await window.click('Accounts');
  await window.shows('team-36');
  const all = await cards();
  assert.deepEqual([all.length, ...all.slice(0, 2)], [40, 'revoked', 'short-lived']);
  await window.type('Filter accounts', 'UNREACH');
  await window.shows('Connected, offline');
  assert.deepEqual(await cards(), ['unreachable']);
  await window.inspect('offline');
  await window.type('Filter accounts', 'as-long');
  await window.click(all[2]);
  await window.shows('Timeline');
  await window.inspect('long-name');
});
