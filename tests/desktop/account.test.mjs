import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/index.mjs';
import { startForge } from './forge.mjs';
import { desktopHome } from './setup.mjs';
import { KEYS, openWindow } from './window.mjs';

test('an account is followed, searched and managed from the window', async (t) => {
  const { home } = await desktopHome(t);
  const forge = await startForge(t, home);
  const links = Array.from({ length: 350 }, (_, index) => forge.addIssue(`${index % 100 ? 'Tidy' : 'Café'} part ${index}`));
  let release;
  const held = new Promise((resolve) => (release = resolve));
  // The daemon reports progress at most every 250 ms.
  forge.onPage = (page) => (page === 3 ? held : sleep(page === 2 ? 300 : 0));
  const window = await openWindow(t, home);
  const titles = () => window.run('return [...document.querySelectorAll("[role=option] .title")].map((e) => e.textContent)');

  await t.test('a sync shows how far it has got', async () => {
    await home.ok(['connect', 'forge', '--token-stdin'], { stdin: 'octocat' });
    await window.shows('200 items so far');
    await window.inspect('syncing');
    release();
    await window.shows(/350 items\s+·\s+synced just now/i);
  });

  await t.test('Ctrl+K, a few letters, an arrow and Enter open an item', async () => {
    await window.press(`${KEYS.control}k`);
    await window.shows('350 items');
    await window.press('cafe');
    await window.shows('4 results');
    assert.deepEqual(await titles(), ['Café part 0', 'Café part 100', 'Café part 200', 'Café part 300']);
    await window.inspect('search');
    await window.press(KEYS.down + KEYS.enter);
    assert.equal(await home.nextOpenedUrl(), links[100]);

    await window.press(' "zebra*');
    await window.shows('No results');
    await window.inspect('no-results');
    await window.press(KEYS.escape);
    await window.shows('350 items');
  });

  await t.test('scrolling reaches the last item, with few rows in the page', async () => {
    await until('the last row', async () => {
      await window.run('document.querySelector("[role=listbox]").scrollTop = 1e6');
      return (await titles()).includes('Tidy part 349');
    });
    assert.ok((await titles()).length < 30);
    await window.click('Tidy part 349');
    assert.equal(await home.nextOpenedUrl(), links[349]);
  });

  await t.test('its page renames, tunes, pauses and resumes it', async () => {
    await window.click('Accounts');
    await window.click('forge');
    await window.shows(/350\s+Issue[^]*Synced: 350 items changed/);
    await window.inspect('account');

    await window.click('Rename…');
    await window.type('Account name', 'a/b');
    await window.click('Rename');
    await window.complains();
    await window.inspect('rename');
    await window.type('Account name', `work${KEYS.enter}`);
    await window.shows(/^work$/m);

    await window.choose('Sync every', '1 hour');
    await until('the interval', async () => (await home.account('work')).syncIntervalSeconds === 3600);
    await window.click('Pause');
    await window.shows('Paused');
    assert.equal((await home.account('work')).status, 'inactive');
    await window.click('Resume');
    await window.shows(/^Connected$/m);
  });

  await t.test('Activity filters the log, and follows it', async () => {
    await window.click('Activity');
    await window.shows('/issues?page=');
    await window.inspect('activity');
    await window.click('Failed');
    await window.shows('No request matches');

    forge.onPage = () => ({ status: 422, json: { message: 'Validation failed' } });
    await home.run(['sync', 'work']);
    await window.click('Failed, 422');
    await window.shows('Received');
    assert.doesNotMatch(await window.text(), /^200$/m);
    await window.inspect('failed-request');
  });
});

test('a card says which list could not be read, until it can be', async (t) => {
  const { home } = await desktopHome(t);
  const forge = await startForge(t, home);
  forge.onPage = () => ({ status: 500, json: { message: 'Down for repairs' } });
  await home.add('forge', 'work', { access_token: 'work' });
  const window = await openWindow(t, home);
  await home.ok(['sync', 'work']);
  await window.shows(/Not everything was synced\. assigned: .*Down for repairs/);
  await window.inspect('partly-synced');
  forge.onPage = () => undefined;
  await window.click('Sync now');
  await until('the notice to go', async () => !(await window.text()).includes('Not everything'));
});
