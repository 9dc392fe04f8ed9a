// What users and disks do between the provider's rotation of a token and our commit.
import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Home, until } from '../support/index.mjs';
import { REJECTION, accessToken, accountsOf, must, refreshToken, startWorld } from './provider.mjs';

/** A world in which the provider has rotated the token of `work`. `finish` lets the reply through. */
async function midRefresh(t) {
  const world = await startWorld(t);
  await world.add('work');
  const held = world.provider.hold('work');
  const refreshing = world.refresh('work');
  await held.arrival();
  const finish = () => {
    held.release();
    return refreshing;
  };
  return { ...world, finish };
}

test('a pause during a refresh holds, and keeps the new tokens', async (t) => {
  const { home, finish, show, assertAlive } = await midRefresh(t);
  await home.ok(['pause', 'work']);
  await finish();
  assert.equal((await show('work')).status, 'inactive');
  await home.ok(['resume', 'work']);
  await assertAlive('work');
});

for (const flags of [[], ['--purge']]) {
  test(`${['disconnect', ...flags].join(' ')} during a refresh stores nothing, and revokes the new token too`, async (t) => {
    const { home, provider, finish } = await midRefresh(t);
    await home.ok(['disconnect', 'work', ...flags]);
    assert.equal((await finish()).ok, false);
    const revoked = () => provider.server.requestsTo('/revoke').map(({ form }) => form.token);
    await until('the new token to be revoked', () => revoked().includes(refreshToken('work', 1)));
    const left = (await home.json('list')).map((account) => [account.status, account.hasAccessToken, account.hasRefreshToken]);
    assert.deepEqual(left, flags.length > 0 ? [] : [['disconnected', false, false]]);
  });
}

test('a new sign-in during a refresh is not overwritten by it', async (t) => {
  const { provider, finish, add, token, refresh } = await midRefresh(t);
  await add('work', provider.grant('newer'));
  await finish();
  assert.equal(await token('work'), accessToken('newer', 0));
  await refresh('work');
  assert.equal(await token('work'), accessToken('newer', 1));
});

test("the old grant's rejection does not end a sign-in that came meanwhile", async (t) => {
  const { provider, add, refresh, show } = await startWorld(t);
  await add('work');
  provider.once('work', () => add('work', provider.grant('newer')).then(() => REJECTION));
  await refresh('work');
  assert.equal((await show('work')).status, 'active');
});

test('a key rotation during a refresh loses nothing', async (t) => {
  const { home, finish, assertAlive } = await midRefresh(t);
  await home.ok(['key', 'rotate']);
  await finish();
  await home.killDaemon();
  await home.startDaemon();
  await assertAlive('work');
});

const stops = {
  SIGTERM: ({ daemon }) => daemon.child.kill('SIGTERM'),
  'Ctrl-C': ({ daemon }) => daemon.child.kill('SIGINT'),
  'a closed terminal': ({ daemon }) => daemon.child.kill('SIGHUP'),
  'daemon stop': ({ home }) => home.spawn(['daemon', 'stop']),
};
for (const [title, stop] of Object.entries(stops)) {
  test(`${title} during a refresh waits for the new tokens`, async (t) => {
    const world = await midRefresh(t);
    stop(world);
    await until('the daemon to stop listening', () => !existsSync(world.home.socket));
    const next = world.home.run(['token', 'work']);
    await world.finish().catch(() => 'The caller may be cut off.');
    assert.equal((await world.daemon.done).code, 0);
    assert.equal((await next).stdout, `${accessToken('work', 1)}\n`);
    await world.assertAlive('work');
  });
}

test('a refresh that queued behind a restore does not spend a restored token', async (t) => {
  const { home, provider, add, refresh, finish, token } = await midRefresh(t);
  const request = { path: join(home.scratch, 'backup'), passphrase: 'a long enough passphrase', replace: true };
  const source = new Home(t);
  source.writeProvider('acme', provider.manifest());
  await source.startDaemon();
  provider.script('moved', { status: 503 });
  await accountsOf(source, provider).add('first');
  await accountsOf(source, provider).addExpired('moved');
  await must(source, 'POST', '/api/backup', request);
  await source.stopDaemon();
  provider.script('moved', (rotate) => sleep(200, rotate()));

  // In this vault, `local` has the row id that `moved` has in the backup.
  await add('local');
  const restoring = must(home, 'POST', '/api/restore', request);
  let queued;
  await until('the restore to hold refreshes back', () => Promise.race([(queued = refresh('local')).then(() => false), sleep(1000, true)]));
  await finish();
  await restoring;
  assert.notEqual((await queued).account?.name, 'moved');
  assert.equal(await token('moved'), accessToken('moved', 1));
  assert.deepEqual(provider.reuses, []);
});

test('when the disk stops taking writes during a refresh, new tokens wait in memory and no further login is put at risk', async (t) => {
  const { home, provider, daemon, add, refresh, show, token, assertAlive } = await startWorld(t);
  const limitFiles = async (size) => assert.equal((await home.shell(`prlimit --pid ${daemon.pid} --fsize=${size}:`).done).code, 0);
  await Promise.all([add('work'), add('other')]);
  const held = provider.hold('work');
  const first = refresh('work');
  await held.arrival();
  await limitFiles(1);
  held.release();

  assert.match((await first).error.message, /only in the daemon's memory/);
  assert.equal((await refresh('work')).error.code, 'storage');
  assert.equal((await refresh('other')).error.code, 'storage');
  assert.deepEqual([provider.sentBy('work').length, provider.sentBy('other').length], [1, 0]);
  assert.equal(await token('work'), accessToken('work', 0));
  const stop = await home.run(['daemon', 'stop']);
  assert.deepEqual([stop.code, daemon.running], [1, true]);
  assert.match(stop.stderr, /do not stop it/);

  await limitFiles('unlimited');
  await until('the tokens to be saved unasked', async () => (await show('work')).refreshCount > 0);
  await home.stopDaemon();
  await home.startDaemon();
  await Promise.all([assertAlive('work'), assertAlive('other')]);
  assert.deepEqual(provider.reuses, []);
});
