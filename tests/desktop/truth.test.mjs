// The window follows the daemon's present state, and does only what was asked.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { isAlive, startFake, until } from '../support/index.mjs';
import { startForge } from './forge.mjs';
import { answer } from './native.mjs';
import { desktopHome } from './setup.mjs';
import { KEYS, openWindow } from './window.mjs';

const lacks = (window, pattern) => until(`${pattern} to go`, async () => !pattern.test(await window.text()));

test('an outage shows in plain words, on Today too, and goes when it has healed', async (t) => {
  const { home } = await desktopHome(t);
  const forge = await startForge(t, home);
  forge.onPage = () => 'reset';
  await home.add('forge', 'work', { access_token: 'work' });
  const window = await openWindow(t, home);
  await window.shows(/Forge cannot be reached\. Lanyard tries again (within|in) /);
  assert.doesNotMatch(await window.text(), /broke/);
  await window.click('Details');
  await window.shows(/The connection to 127.0.0.1 broke/);
  await window.inspect('outage');
  await window.click('Today');
  await window.shows(/work could not be read[^]*Your day is not known yet/);
  await window.inspect('today-unknown');

  await window.click('Accounts');
  await window.click('Sync now');
  await window.click('Dismiss');
  forge.onPage = () => undefined;
  await home.ok(['sync', 'work']);
  await lacks(window, /cannot be reached|broke|offline/);
  await window.click('Today');
  await window.shows('Nothing planned');
});

test('eight accounts fit, and a double click, a slow removal and an early Enter do no more than was meant', async (t) => {
  const { home } = await desktopHome(t);
  const forge = await startForge(t, home);
  const links = ['Apples', 'Pears'].map(forge.addIssue);
  let release;
  const server = await startFake(t, { 'POST /revoke': () => new Promise((resolve) => (release = resolve)) });
  home.writeProvider('slow', `[oauth]\ntoken_url = "${server.url}/token"\nrevoke_url = "${server.url}/revoke"\nclient_id = "app"`);
  await home.add('slow', 'slow', { access_token: 'a-token' });
  for (const number of [1, 2, 3, 4, 5, 6, 7]) await home.add('forge', `work-${number}`, { access_token: `user${number}` });
  const window = await openWindow(t, home, { size: { width: 980, height: 700 } });
  await window.shows(/(2 items[^]*){7}/);
  assert.ok(await window.run('return [...document.querySelectorAll("article")].at(7).getBoundingClientRect().bottom <= innerHeight'));
  await window.inspect('eight-accounts');

  await window.click('work-1');
  await window.doubleClick('Pause');
  await window.shows(/Timeline\s+Paused/);
  assert.equal((await home.account('work-1')).status, 'inactive');

  await window.click('Accounts');
  await window.click('slow');
  await window.click('Remove…');
  await window.click('Remove');
  await until('the revocation', () => release);
  // The dialog stays until its work has ended, so nothing can be typed elsewhere meanwhile.
  await window.press(KEYS.escape);
  assert.match(await window.text(), /Remove slow\?/);
  release({ json: {} });
  await window.shows('Removed slow');
  await window.click('Search');
  await window.shows('14 items');

  await window.run(`const field = document.querySelector('[role=combobox]');
    field.value = 'pears';
    field.dispatchEvent(new Event('input', { bubbles: true }));
    return Promise.resolve().then(() => field.dispatchEvent(new KeyboardEvent('keydown', { key: 'Enter', bubbles: true })))`);
  assert.equal(await home.nextOpenedUrl(), links[1]);
});

test('it offers to start at login, zooms, finds providers by other names, and quits', async (t) => {
  const { home } = await desktopHome(t);
  await startForge(t, home);
  const window = await openWindow(t, home);
  await window.shows('No accounts yet');
  assert.equal(await window.run('return document.querySelector(".health.tone-good")'), null);
  for (const [typed, tile] of [['google', 'Gmail'], ['office', 'Outlook']]) {
    await window.type('Search providers', typed);
    await window.shows(new RegExp(`Mail and calendars\\s+${tile}`));
  }

  await home.add('forge', 'work', { access_token: 'work' });
  await window.click('Start it at login');
  await lacks(window, /Start it at login/);
  assert.equal(await window.run('return window.__TAURI_INTERNALS__.invoke("start_at_login")'), true);

  const width = await window.run('return innerWidth');
  await window.press(`${KEYS.control}=`);
  await until('the page to zoom', async () => (await window.run('return innerWidth')) < width);
  await window.press(`${KEYS.control}0`);
  await until('the zoom to end', async () => (await window.run('return innerWidth')) === width);

  await window.click('Settings');
  await window.shows('Quit Lanyard');
  await window.run('setTimeout(() => document.dispatchEvent(new KeyboardEvent("keydown", { key: "q", ctrlKey: true })), 100)');
  await until('the app to quit', () => !isAlive(window.pid));
  assert.ok(await home.daemonPid());
});

test("a custom provider's wrong address is named, and can be edited", async (t) => {
  const { home } = await desktopHome(t);
  const server = await startFake(t, { 'GET /api/user': { json: { id: 1, login: 'octocat' } } });
  home.writeProvider('forge', `# Ours\nextends = "github"\nname = "Forge"\n[api]\nbase_url = "${server.url}/wrong"\n[sync]\nwhat = []\n`);
  const window = await openWindow(t, home);
  const connect = async () => {
    await window.type('Token', 'a-token');
    await window.click('Connect');
  };
  await window.type('Search providers', 'forge');
  await window.click('Forge');
  await connect();
  await window.shows("Check the provider's address");
  await window.click('Edit provider…');
  await window.type('API address', `${server.url}/api`);
  await window.inspect('edit-provider');
  const parents = await window.run('return [...document.querySelector("select").options].map(({ value }) => value)');
  assert.deepEqual(['github', 'xmpp', 'imap'].map((id) => parents.includes(id)), [true, false, false]);
  await window.click('Save');
  await connect();
  await window.shows('Connected as octocat');
  assert.match(readFileSync(join(home.path, 'providers/forge.toml'), 'utf8'), /^# Ours\n[^]*what = \[\]/);
});

test('with no tray, the first close says that Lanyard keeps running', async (t) => {
  const { desktop, home } = await desktopHome(t, { tray: false });
  const window = await openWindow(t, home);
  await window.shows('Welcome to Lanyard');
  await window.run('setTimeout(() => __TAURI_INTERNALS__.invoke("close_window"), 100)');
  await answer(desktop, 'Lanyard keeps running', { agree: true });
  assert.ok(isAlive(window.pid));
});
