import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startFake, startOidc, until } from '../support/index.mjs';
import { desktopHome } from './setup.mjs';
import { findTray } from './tray.mjs';
import { openWindow } from './window.mjs';

test('an account connected in the window stays connected, and one click repairs it', async (t) => {
  const { desktop, home } = await desktopHome(t);
  const oidc = await startOidc(t, { accessTokenSeconds: 8 });
  home.writeProvider('acme', oidc.manifest());
  const window = await openWindow(t, home);
  const tray = await findTray(desktop, window.pid);

  // Connect.
  await window.shows('Try the sandbox');
  await window.inspect('first-run');
  await window.click('Acme');
  await window.click('Sign in with your browser');
  await window.shows('Finish signing in with your browser');
  await window.inspect('waiting');
  await oidc.approve(await home.nextOpenedUrl());
  await window.shows('Connected as work@example.test');
  await window.inspect('connected');
  await window.click('Done');
  await tray.shows('acme: Connected');
  const connected = await home.account('acme');
  assert.equal((await home.json('status')).vault.keySource, 'keychain');

  // The tokens rotate with nobody asking, and the account's page follows.
  await until('three refreshes', () => oidc.refreshCount >= 3, { timeout: 90_000 });
  await window.click('acme');
  await window.shows(/refreshed ([3-9]|\d\d) times/);
  await window.click('Back');

  // Killed between two refreshes, the daemon is restarted by the app and has lost nothing.
  const before = (await home.account('acme')).refreshCount;
  await until('a refresh to be stored', async () => (await home.account('acme')).refreshCount > before);
  const killed = await home.daemonPid();
  await home.killDaemon();
  assert.notEqual(await until('the app to restart the daemon', () => home.daemonPid()), killed);
  const refreshes = oidc.refreshCount;
  await until('a refresh by the new daemon', () => oidc.refreshCount > refreshes);
  assert.ok(await oidc.accepts(await home.ok(['token', 'acme'])));
  await tray.shows('acme: Connected');
  assert.deepEqual(desktop.notifications(), []);

  // The provider revokes the grant.
  await oidc.revokeAll();
  await window.shows('Access revoked');
  await window.inspect('revoked');
  await tray.shows('Reconnect acme…');
  await until('a notification', () => desktop.notifications().length > 0);
  assert.equal((await home.run(['token', 'acme'])).code, 3);

  // The notification's action repairs the same account.
  await desktop.pressReconnect();
  await oidc.approve(await home.nextOpenedUrl());
  await tray.shows('acme: Connected');
  await window.shows(/^Connected$/m);
  assert.ok(await oidc.accepts(await home.ok(['token', 'acme'])));
  assert.deepEqual((await home.json('list')).map(({ createdAt }) => createdAt), [connected.createdAt]);
  assert.equal(desktop.notifications().length, 1);
  assert.match(desktop.notifications()[0].text, /acme/i);
  assert.ok(!(await tray.labels()).includes('Reconnect acme…'));
});

test("when a new personal token is needed, the notification's action leads to the form for it", async (t) => {
  const { desktop, home } = await desktopHome(t);
  let valid = 'first-token';
  const guarded = (json) => ({ headers }) => (headers.authorization.endsWith(valid) ? { json } : { status: 401, json: {} });
  const api = await startFake(t, {
    'GET /user': guarded({ id: 1, login: 'octocat' }),
    'GET /issues': guarded([]),
    'GET /search/issues': guarded({ items: [] }),
  });
  home.writeProvider('forge', `extends = "github"\n[api]\nbase_url = "${api.url}"\n`);
  await home.ok(['connect', 'forge', '--token-stdin'], { stdin: valid });
  const window = await openWindow(t, home);
  await window.shows('octocat');

  valid = 'second-token';
  await window.click('Sync now');
  await until('a notification', () => desktop.notifications().length > 0);
  await desktop.pressReconnect();
  await window.shows('Reconnect forge');
  await window.type('Token', 'a-wrong-token');
  await window.click('Connect');
  await window.complains();
  await window.inspect('wrong-token');
  await window.type('Token', valid);
  await window.click('Connect');
  await window.shows('Connected as octocat');
  assert.equal(await home.ok(['token', 'forge']), valid);
});
