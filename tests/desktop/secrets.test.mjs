import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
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
  await window.click('Search');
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
    for (const command of ['app|version', 'dialog|save', 'autostart|enable']) {
      assert.match((await invoke(`plugin:${command}`, {})).refused, /not allowed/, command);
    }
  });

  await t.test('the page cannot replace a file that the user did not pick', async () => {
    const request = { path: join(home.scratch, 'notes.txt'), passphrase: 'four plain words here', overwrite: true, pause: false };
    writeFileSync(request.path, 'mine');
    assert.equal((await invoke('back_up', { request })).refused.code, 'conflict');
    const direct = await invoke('call', { target: { method: 'POST', route: '/api/backup' }, body: request });
    assert.equal(direct.refused.code, 'invalid_request');
    assert.equal(readFileSync(request.path, 'utf8'), 'mine');
  });

  await t.test('no reply or event held one', async () => {
    await window.click('Activity');
    await window.shows('Refresh · acme');
    await window.click('Accounts');
    await window.click('acme');
    await window.click('Disconnect');
    await until('the last event', () => relay.heard().includes('"status":"disconnected"'));
    for (const seen of ['"signInChanged"', '"accountChanged"', '"logged"', '"refreshCount":1', 'Found a bug']) {
      assert.ok(relay.heard().includes(seen), `the relay missed ${seen}`);
    }
    assert.ok(oidc.issuedTokens.length >= 4);
    assert.deepEqual([MARKER, ...oidc.issuedTokens].filter((token) => relay.heard().includes(token)), []);
  });
});
