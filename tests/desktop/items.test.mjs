import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Browser, startFake, startGitHub, until } from '../support/index.mjs';
import { startForge } from './forge.mjs';
import { desktopHome } from './setup.mjs';
import { findTray } from './tray.mjs';
import { openWindow } from './window.mjs';

test("GitHub's own examples sync in the background, and outlast a disconnect", async (t) => {
  const [{ home }, github] = await Promise.all([desktopHome(t), startGitHub(t)]);
  home.writeProvider('enterprise', github.manifest());
  const window = await openWindow(t, home);

  await window.click('Search');
  await window.shows('Nothing synced yet');
  await window.inspect('no-items');
  await window.click('Add an account');
  await window.click('GitHub Enterprise');
  await window.click('Personal token');
  await window.type('Token', 'a-personal-token');
  await window.inspect('token-form');
  await window.click('Connect');
  await window.shows('Connected as octocat');

  await window.click('Search');
  await window.shows('Found a bug');
  await until('the sync to end', async () => (await home.account('enterprise')).lastSyncAt);
  const items = await home.json('items');
  assert.ok(items.some(({ title }) => title === 'Found a bug'));
  for (const { title } of items) await window.shows(title);
  await window.inspect('items');
  assert.deepEqual(github.violations(), []);

  await window.click('Accounts');
  await window.click('enterprise');
  await window.click('Disconnect');
  await window.shows('Disconnected enterprise.');
  await window.inspect('disconnected');
  const { status, hasAccessToken } = await home.account('enterprise');
  assert.deepEqual({ status, hasAccessToken }, { status: 'disconnected', hasAccessToken: false });
  assert.deepEqual(await home.json('items'), items);

  await window.click('Remove…');
  await window.inspect('remove');
  await window.click('Remove');
  await window.shows('Welcome to Lanyard');
  assert.deepEqual(await home.json('items'), []);
});

test("the tray's Sync now brings a new item into the open window, and its HTML stays text", async (t) => {
  const { desktop, home } = await desktopHome(t);
  const forge = await startForge(t, home);
  await home.add('forge', 'forge', { access_token: 'a-personal-token' });
  await home.ok(['sync', 'forge']);
  const window = await openWindow(t, home);
  await window.click('Search');
  await window.shows('No items');

  const title = '<img src=x onerror="document.title=1"> & <b>bold</b>';
  const link = forge.addIssue(title);
  await (await findTray(desktop, window.pid)).click('Sync now');
  await window.shows(title);
  assert.equal(await window.run('return document.querySelectorAll("main img, main b").length'), 0);

  await window.click(title);
  assert.equal(await home.nextOpenedUrl(), link);
});

test('the sandbox shows the whole round with no account', async (t) => {
  const { home } = await desktopHome(t);
  const window = await openWindow(t, home);

  await window.click('Try the sandbox');
  await window.shows(/12 items/);
  await window.inspect('sandbox');
  await window.click('Search');
  await window.shows((await home.json('items'))[0].title);
  await window.inspect('sandbox-items');
  await window.click('Today');
  await window.shows(/Coffee, while[^]*10:00.AM – 10:30.AM[^]*Tomorrow[^]*A long walk/);
  assert.doesNotMatch(await window.text(), /Install Lanyard/, 'a task that is done');
  await window.inspect('today');

  await window.click('Accounts');
  await window.click('sandbox');
  await window.click('Revoke the grant');
  await window.shows('Access revoked');
  await window.click('Reconnect');
  const browser = new Browser();
  const { leftFor } = await browser.submit(await browser.open(await home.nextOpenedUrl()), { decision: 'allow' });
  await browser.open(leftFor);
  await window.click('Done');
  assert.deepEqual((await home.json('list')).map(({ status }) => status), ['active']);
});

test('Today follows a sync, and lists what is overdue', async (t) => {
  const { home } = await desktopHome(t);
  // Where it is about noon, so that the day cannot change during the test. Etc's signs are reversed.
  const behind = new Date().getUTCHours() - 12;
  const dateIn = (days) => new Date(Date.now() + (days * 24 - behind) * 3_600_000).toISOString().slice(0, 10);
  const dues = { 'Renew the domain': -3, 'Send the invoice': 0, 'Book the venue': 1 };
  const nodes = [];
  const api = await startFake(t, { 'POST /graphql': () => ({ json: { data: { issues: { nodes, pageInfo: { hasNextPage: false } } } } }) });
  home.writeProvider('tracker', `extends = "linear"\n[api]\nbase_url = "${api.url}"\n`);
  await home.add('tracker', 'tracker', { access_token: 'a-token' });
  await home.ok(['sync', 'tracker']);
  const window = await openWindow(t, home, { env: { TZ: `Etc/GMT${behind < 0 ? '' : '+'}${behind}` } });
  await window.click('Today');
  await window.shows('Nothing planned');

  nodes.push(...Object.entries(dues).map(([title, days]) => ({ id: title, title, dueDate: dateIn(days), url: `${api.url}/${days}` })));
  await home.ok(['sync', 'tracker']);
  await window.shows(/Send the invoice[^]*Overdue\s+Renew the domain[^]*Tomorrow\s+Book the venue/);
  await window.inspect('overdue');
  await window.click('Send the invoice');
  assert.equal(await home.nextOpenedUrl(), `${api.url}/0`);
});
