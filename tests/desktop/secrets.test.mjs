import assert from 'node:assert/strict';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { defer, startFake, startGitHub, startOidc, temporaryFolder, until } from '../support/index.mjs';
import { desktopHome } from './setup.mjs';
import { openWindow } from './window.mjs';

const MARKER = 'marker-token-91c4e7';

/**
 * Stands between the app and the daemon, and keeps every byte that the daemon sends. The app has no
 * other source, so this covers each reply and event that the webview can get, from its first on.
 */
async function startRelay(t, home) {
  const folder = temporaryFolder(t);
  const connections = [];
  const server = createServer((app) => {
    const [daemon, chunks] = [connect(home.socket), []];
    connections.push(chunks);
    daemon.on('data', (chunk) => chunks.push(chunk)).on('error', () => app.destroy());
    app.on('error', () => daemon.destroy()).pipe(daemon).pipe(app);
  });
  await new Promise((listening) => server.listen(join(folder, 'lanyard.sock'), listening));
  defer(t, () => void server.close());
  return { folder, heard: () => Buffer.concat(connections.flat()).toString() };
}

test('no token reaches the webview', async (t) => {
  const { home } = await desktopHome(t);
  const [oidc, github] = await Promise.all([startOidc(t), startGitHub(t)]);
  home.writeProvider('acme', oidc.manifest());
  home.writeProvider('enterprise', github.manifest());
  await home.startDaemon();
  const relay = await startRelay(t, home);
  const window = await openWindow(t, home, { env: { LANYARD_HOME: relay.folder } });
  const invoke = (command, payload) =>
    window.run('return __TAURI_INTERNALS__.invoke(...arguments).catch((refused) => ({ refused }))', command, payload);

  await window.click('Acme');
  await window.click('Sign in with your browser');
  await oidc.approve(await home.nextOpenedUrl());
  await window.click('Done');
  await home.ok(['refresh', 'acme']);
  await window.click('Add account');
  await window.click('GitHub Enterprise');
  await window.click('Personal token');
  await window.type('Token', MARKER);
  await window.click('Connect');
  await window.click('Done');
  await window.click('Synced items');
  await window.shows('Found a bug');
  assert.equal(await home.ok(['token', 'enterprise']), MARKER);

  await t.test('the page cannot ask for one', async () => {
    const ask = (route, id) => invoke('call', { target: { method: 'GET', route, id } });
    assert.equal((await ask('/api/providers/{}', 'acme')).provider.name, 'Acme');
    for (const [route, id] of [
      ['/api/accounts/enterprise/token'],
      ['/api/accounts/{}/token', 'enterprise'],
      ['/api/providers/{}', '../accounts/enterprise/token'],
    ]) {
      assert.equal((await ask(route, id)).refused.code, 'invalid_request', route);
    }
  });

  await t.test("the page has no network, no other links and none of Tauri's commands", async () => {
    const outside = await startFake(t, { 'GET /': { json: {} } });
    const fetched = 'return fetch(arguments[0], { mode: "no-cors" }).then(() => "sent", () => "blocked")';
    assert.equal(await window.run(fetched, outside.url), 'blocked');
    assert.deepEqual(outside.requests, []);
    assert.equal((await invoke('open_link', { url: `file://${home.scratch}` })).refused.code, 'invalid_request');
    assert.match((await invoke('plugin:app|version', {})).refused, /not allowed/);
  });

  await t.test('no reply or event held one', async () => {
    await window.click('Accounts');
    await window.click('Disconnect', { card: 'acme' });
    await until('the last event', () => relay.heard().includes('"status":"disconnected"'));
    for (const seen of ['"signInChanged"', '"accountChanged"', '"refreshCount":1', 'Found a bug']) {
      assert.ok(relay.heard().includes(seen), `the relay missed ${seen}`);
    }
    assert.ok(oidc.issuedTokens.length >= 4);
    assert.deepEqual([MARKER, ...oidc.issuedTokens].filter((token) => relay.heard().includes(token)), []);
  });
});
