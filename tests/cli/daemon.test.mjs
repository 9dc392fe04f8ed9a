import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { Home, binary, isAlive, until } from '../support/index.mjs';
import { assertFailed, assertNoAccounts, homeWithFake } from './common.mjs';

test('daemon stop starts nothing, and start and stop can be repeated', async (t) => {
  const home = new Home(t);
  assert.match(await home.ok(['daemon', 'stop']), /not running/);
  assert.equal(existsSync(home.path), false);

  const started = await home.ok(['daemon', 'start']);
  const pid = await home.daemonPid();
  assert.match(started, new RegExp(`pid ${pid}\\b`));
  assert.equal(await home.ok(['daemon', 'start']), started);

  assert.match(await home.ok(['daemon', 'stop']), /has stopped/);
  await until('the process to end', () => !isAlive(pid));
  assert.match(await home.ok(['daemon', 'stop']), /not running/);
});

test('commands that start together share one daemon', async (t) => {
  const home = new Home(t);
  const statuses = await Promise.all(Array.from({ length: 6 }, () => home.json('status')));
  assert.deepEqual([...new Set(statuses.map((status) => status.daemon.pid))], [await home.daemonPid()]);
});

test('a second daemon refuses to start, and the first carries on', async (t) => {
  const home = new Home(t);
  const first = await home.startDaemon();
  const second = await home.run([], { program: binary('lanyardd') });
  assert.notEqual(second.code, 0);
  assert.match(second.stderr, /already|another/i);
  assert.equal(await home.daemonPid(), first.pid);
});

test('a sound installation passes status and doctor', async (t) => {
  const home = new Home(t);
  const { health, vault, problems } = await home.json('status');
  assert.deepEqual([health, vault.locked, vault.keySource, problems], ['fine', false, 'environment', []]);
  assert.match(await home.ok(['status']), /Vault +unlocked/);
  assert.ok((await home.json('doctor')).some((check) => check.verdict === 'pass'));
  assert.doesNotMatch(await home.ok(['doctor']), /^fail/m);
});

test('a daemon that cannot start is explained, by doctor too', async (t) => {
  const home = new Home(t);
  writeFileSync(home.path, 'a file where the folder should be');
  assertFailed(await home.run(['list']), 1, new RegExp(home.path));
  const { code, stdout } = await home.run(['doctor', '--json']);
  assert.deepEqual([code, JSON.parse(stdout)[0].verdict], [1, 'fail']);
});

test('a broken manifest names its file and line, and disables only itself', async (t) => {
  const { home } = await homeWithFake(t);
  home.writeProvider('broken', 'name = "Broken"\n[oauth]\nclient_id = \n');
  const place = /broken\.toml\D+3\b/;
  const enabled = Object.fromEntries((await home.json('providers')).map(({ id, enabled }) => [id, enabled]));
  assert.deepEqual([enabled.broken, enabled.acme, enabled.github], [false, true, true]);
  assert.match((await home.run(['providers'])).stderr, place);
  assert.match(await home.ok(['providers', 'broken']), place);
  assert.match(await home.ok(['status']), place);
  assert.match((await home.run(['doctor'])).stdout, place);
  assertFailed(await home.run(['connect', 'broken']), 1, place);
  await assertNoAccounts(home);
  await home.add('acme', 'work', { access_token: 'a' });
});

test('a broken config names its file and line, and the rest works', async (t) => {
  const { home } = await homeWithFake(t);
  home.write('config.toml', '# settings\n[sync\n');
  assert.match((await home.json('status')).problems.join(), /config\.toml\D+2\b/);
  await home.add('acme', 'work', { access_token: 'a' });
  assert.equal(await home.ok(['token', 'work']), 'a');
});
