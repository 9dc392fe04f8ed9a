// No command waits for ever, whatever became of the daemon, its socket or its descriptors.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { listeningHome, manifestAt } from '../access/common.mjs';
import { assertFailed } from '../cli/common.mjs';
import { Home, binary, defer, isAlive, until } from '../support/index.mjs';
import { accessToken, accountsOf, startProvider, startWorld } from './provider.mjs';

// A hang should fail its own test, and not the whole file.
const BOUNDED = { timeout: 120_000 };

async function worldWith256Descriptors(t) {
  const [provider, home] = [await startProvider(t), new Home(t)];
  home.writeProvider('acme', provider.manifest());
  home.spawn(['--nofile=256:256', binary('lanyardd')], { program: 'prlimit' });
  await until('the daemon to answer', () => home.daemonPid());
  return { provider, home, ...accountsOf(home, provider) };
}

async function follower(home) {
  const socket = connect(home.socket).setEncoding('utf8');
  socket.write('GET /api/events HTTP/1.0\r\n\r\n');
  return { socket, head: (await once(socket, 'data'))[0] };
}

test('followers of events that come and go, or stay in crowds, leave room for a token', BOUNDED, async (t) => {
  const { home, add } = await worldWith256Descriptors(t);
  await add('work');
  for (let count = 0; count < 300; count++) {
    const { socket, head } = await follower(home);
    assert.match(head, /^HTTP\/1\.\d 200/);
    socket.destroy();
  }
  const crowd = await Promise.all(Array.from({ length: 300 }, () => follower(home)));
  defer(t, () => crowd.forEach(({ socket }) => socket.destroy()));
  assert.ok(crowd.some(({ head }) => head.includes(' 429 ')));
  assert.equal(await home.ok(['token', 'work']), accessToken('work', 0));
});

test('a follower that closes only its own side still gets events', async (t) => {
  const { home, add } = await startWorld(t);
  const socket = connect({ path: home.socket, allowHalfOpen: true }).setEncoding('utf8');
  defer(t, () => socket.destroy());
  let heard = '';
  socket.on('data', (text) => (heard += text)).end('GET /api/events HTTP/1.0\r\n\r\n');
  await until('the stream to open', () => heard.includes('reload'));
  await add('work');
  await until('the new account to be announced', () => heard.includes('accountChanged'));
});

test('300 refreshes at once, with 256 descriptors, all succeed', BOUNDED, async (t) => {
  const { provider, add, refresh } = await worldWith256Descriptors(t);
  const names = Array.from({ length: 300 }, (_, number) => `person${number}`);
  for (const name of names) {
    await add(name);
    provider.script(name, (rotate) => sleep(200, rotate()));
  }
  const outcomes = await Promise.all(names.map(refresh));
  assert.deepEqual([outcomes.filter(({ ok }) => !ok).slice(0, 3), provider.reuses], [[], []]);
});

for (const files of [['lanyard.sock'], ['lanyard.sock', 'lanyard.lock']]) {
  test(`a daemon whose ${files.join(' and ')} is deleted makes it again`, BOUNDED, async (t) => {
    const { home, daemon, add } = await startWorld(t);
    await add('work');
    const remove = () => files.forEach((name) => rmSync(join(home.path, name)));
    remove();
    await until('the socket to be back', () => existsSync(home.socket));
    assert.deepEqual([await home.ok(['token', 'work']), await home.daemonPid()], [accessToken('work', 0), daemon.pid]);
    rmSync(home.socket);
    assert.match(await home.ok(['daemon', 'stop']), /has stopped/);
    assert.equal((await daemon.done).code, 0);
  });
}

test('commands give up on a suspended daemon and name it, also from a paired device', BOUNDED, async (t) => {
  const [home, device] = [await listeningHome(t), new Home(t)];
  const provider = await startProvider(t);
  home.writeProvider('acme', manifestAt(provider.server.url));
  const daemon = await home.startDaemon();
  await accountsOf(home, provider).add('work');
  await device.ok(['pair', await home.ok(['pair'])]);

  const held = provider.hold('work');
  const midway = device.run(['refresh', 'work']);
  await held.arrival();
  daemon.child.kill('SIGSTOP');
  defer(t, () => daemon.child.kill('SIGCONT'));
  const results = await Promise.all([['token', 'work'], ['status'], ['doctor'], ['daemon', 'stop']].map((command) => home.run(command)));
  for (const { code, stdout, stderr } of results) {
    assert.deepEqual([code, (stdout + stderr).includes(`process ${daemon.pid})`)], [1, true], stdout + stderr);
  }
  assertFailed(await midway, 1, /has stopped answering/);
});

test('a call that is merely slow is waited for', async (t) => {
  const { home, provider, add } = await startWorld(t);
  await add('work');
  provider.once('work', (rotate) => sleep(4000, rotate()));
  await home.ok(['refresh', 'work']);
});

test("a daemon that a job started keeps neither the job's lock nor its secrets", BOUNDED, async (t) => {
  const home = new Home(t);
  const job = () => home.shell('flock -n job.lock lanyard list', { stdin: '', env: { DEPLOY_TOKEN: 'marker-of-the-job' } }).done;
  assert.deepEqual([(await job()).code, (await job()).code], [0, 0]);
  const pid = await home.daemonPid();
  assert.ok(isAlive(pid));
  // The daemon forbids others to look into it, so that takes root.
  const environment = await home.shell(`${process.getuid() === 0 ? '' : 'sudo -n'} cat /proc/${pid}/environ`, { stdin: '' }).done;
  assert.deepEqual([environment.stdout.includes('LANYARD_HOME'), environment.stdout.includes('marker-of-the-job')], [true, false]);
});

test('an import neither waits for a slow refresh nor holds up the others, and spares its token', BOUNDED, async (t) => {
  const { home, provider, refresh, assertAlive } = await startWorld(t);
  const rows = JSON.stringify(['slow', 'other'].map((name) => ({ provider: 'acme', account_id: name, ...provider.grant(name) })));
  await home.ok(['import', '-'], { stdin: rows });
  const [held, refreshing] = [provider.hold('slow'), refresh('acme')];
  await held.arrival();
  const report = JSON.parse(await home.ok(['import', '-', '--json'], { stdin: rows }));
  assert.deepEqual(report.rows.map(({ fate }) => fate), ['kept', 'updated']);
  assert.equal((await refresh('acme-2')).ok, true);
  held.release();
  assert.equal((await refreshing).ok, true);
  await home.ok(['set', 'acme', '--name', 'slow']);
  await assertAlive('slow');
  assert.deepEqual(provider.reuses, []);
});
