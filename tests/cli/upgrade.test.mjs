// A client that meets a daemon from before an upgrade, and the restart that replaces it.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { renameSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Home, defer, until } from '../support/index.mjs';
import { assertFailed, homeWithFake, printedLink } from './common.mjs';

/** Has the running daemon pass for an older one, which lacks the routes for services, until it restarts. */
async function disguiseAsOlder(t, home, lacks = ['/api/services']) {
  const socketPath = `${home.socket}.real`;
  renameSync(home.socket, socketPath);
  const server = createServer(async (incoming, outgoing) => {
    const { method, url, headers } = incoming;
    if (url === '/api/health') return outgoing.end(JSON.stringify({ ok: true, version: '0.0.9', protocol: 1, pid: home.pid }));
    const path = lacks.includes(url) ? '/api/unknown' : url;
    // In one write: the daemon closes the connection with its answer, and a later write would fail.
    const body = await text(incoming);
    const relay = (reply) => reply.pipe(outgoing.writeHead(reply.statusCode));
    request({ socketPath, method, path, headers, agent: false }, relay).end(body || undefined);
  });
  await once(server.listen(home.socket), 'listening');
  defer(t, () => server.close());
}

async function runningHome(t, routes) {
  const { home, fake } = await homeWithFake(t, routes);
  const daemon = await home.startDaemon();
  await home.add('acme', 'work', { access_token: 'first', refresh_token: 'single-use', expires_in: 3600 });
  const starts = () => daemon.stderr.match(/listens on/g).length;
  return { home: Object.assign(home, { pid: daemon.pid }), fake, daemon, starts };
}

test('an older daemon serves what it can, and is replaced when it cannot', async (t) => {
  const { home, daemon, starts } = await runningHome(t);
  await disguiseAsOlder(t, home);
  assert.equal(await home.ok(['token', 'work']), 'first');
  assert.equal(starts(), 1);

  // The key is in the daemon's environment alone.
  const env = { LANYARD_ENCRYPTION_KEY: undefined };
  assert.match(await home.ok(['service', 'list'], { env }), /xmpp/);
  assert.equal(await home.ok(['token', 'work'], { env }), 'first');
  await until('a second start', () => starts() === 2);
  assert.equal(await home.daemonPid(), daemon.pid, 'a service manager keeps its process');
});

test('one that cannot restart itself is left running, with advice', async (t) => {
  const { home } = await runningHome(t);
  await disguiseAsOlder(t, home, ['/api/services', '/api/restart']);
  assertFailed(await home.run(['service', 'list']), 1, /version 0\.0\.9\) is older.*lanyard daemon stop/);
  assert.equal(await home.ok(['token', 'work']), 'first');
});

test('a restart waits for a refresh under way, and keeps its tokens', async (t) => {
  const { home, fake } = await runningHome(t, {
    'POST /token': () => sleep(700, { json: { access_token: 'second', refresh_token: 'next', expires_in: 3600 } }),
  });
  await home.add('acme', 'work', { access_token: 'first', refresh_token: 'single-use', expires_at: '2020-01-01T00:00:00Z' });
  await until('the refresh to begin', () => fake.requests.length > 0);
  assert.match(await home.ok(['daemon', 'restart']), /has restarted/);
  assert.equal(await home.ok(['token', 'work']), 'second');
  assert.equal(fake.requests.length, 1);
});

test('a restart is refused during a sign-in or another command', async (t) => {
  const { home, fake, starts } = await runningHome(t, { 'POST /token': 'hang' });
  const signIn = home.spawn(['connect', 'acme', '--no-browser']);
  await printedLink(signIn);
  assertFailed(await home.run(['daemon', 'restart']), 1, /a sign-in is under way/);
  await signIn.stop('SIGINT');

  home.spawn(['refresh', 'work']);
  await until('the refresh to begin', () => fake.requests.length > 0);
  assertFailed(await home.run(['daemon', 'restart']), 1, /another command is under way/);
  assert.equal(starts(), 1);
});

test('a restart is refused when it would lock the vault', async (t) => {
  const home = new Home(t);
  await home.ok(['key', 'use', 'passphrase'], { stdin: 'several plain words' });
  assertFailed(await home.run(['daemon', 'restart']), 1, /would be locked.*lanyard unlock/);
  assert.equal((await home.json('status')).vault.locked, false);
});
