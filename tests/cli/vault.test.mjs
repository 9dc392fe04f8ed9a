import assert from 'node:assert/strict';
import { lstatSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Home, randomKey, startDesktop, until } from '../support/index.mjs';
import { assertFailed, assertNoAccounts, homeWithFake, homeWithOidc, signInByBrowser } from './common.mjs';

const NO_KEY = { LANYARD_ENCRYPTION_KEY: undefined };
const addWith = (home, env) => home.run(['add', 'acme', '--name', 'work'], { env, stdin: '{"access_token":"a"}' });

test('no token or key is in any file, log, event or reply but that of `token`', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  const daemon = await home.startDaemon();
  const events = await home.events();
  const secrets = () => [...oidc.issuedTokens, 'marker-access-91c4', 'marker-refresh-07be', home.env.LANYARD_ENCRYPTION_KEY];
  const filesWithSecrets = () => secrets().flatMap((secret) => home.filesContaining(secret));
  const said = [await signInByBrowser(home, oidc, ['connect', 'acme'])];
  await home.add('acme', 'findable-name', { access_token: 'marker-access-91c4', refresh_token: 'marker-refresh-07be' });
  // The daemon empties the WAL once a token is replaced, so this is the moment to look there.
  assert.ok(home.filesContaining('findable-name').includes('lanyard.db-wal'), 'the search can find what is there');
  assert.deepEqual(filesWithSecrets(), []);

  said.push(await home.run(['refresh', 'acme']));
  // The server does not know this refresh token, so its error is stored, logged and printed.
  said.push(await home.run(['refresh', 'findable-name']));
  assert.equal(said.at(-1).code, 3);
  for (const args of [['list'], ['show', 'acme'], ['show', 'findable-name'], ['status'], ['doctor'], ['providers']]) {
    said.push(await home.run(args), await home.run([...args, '--json']));
  }
  said.push(await home.call('GET', '/api/accounts'));
  await home.killDaemon();

  assert.equal(oidc.issuedTokens.length, 4);
  assert.deepEqual(filesWithSecrets(), []);
  const text = JSON.stringify([said, events, daemon.stdout, daemon.stderr]);
  assert.deepEqual(secrets().filter((secret) => text.includes(secret)), []);
});

test('the folder, its files and the socket are owner-only under any umask', async (t) => {
  const home = new Home(t);
  assert.equal((await home.shell('umask 0; lanyard demo').done).code, 0);
  const names = ['.', ...readdirSync(home.path, { recursive: true })];
  for (const name of ['lanyard.db', 'lanyard.sock', 'lanyardd.log']) assert.ok(names.includes(name), name);
  assert.deepEqual(names.filter((name) => lstatSync(join(home.path, name)).mode & 0o077), []);
});

for (const [title, key] of [['no key source', undefined], ['a malformed key', 'marker-not-hex']]) {
  test(`with ${title}, the vault is locked and nothing is stored`, async (t) => {
    const { home } = await homeWithFake(t);
    const result = await addWith(home, { LANYARD_ENCRYPTION_KEY: key });
    assertFailed(result, 4, /LANYARD_ENCRYPTION_KEY/);
    assert.doesNotMatch(result.stderr, /marker/);
    assertFailed(await home.run(['connect', 'acme']), 4, /LANYARD_ENCRYPTION_KEY/);

    const status = await home.run(['status', '--json']);
    assert.deepEqual([status.code, JSON.parse(status.stdout).health], [4, 'locked']);
    const doctor = await home.run(['doctor']);
    assert.equal(doctor.code, 1);
    assert.match(doctor.stdout, /^fail .*LANYARD_ENCRYPTION_KEY/ms);

    await home.ok(['daemon', 'stop']);
    await assertNoAccounts(home);
  });
}

test('a wrong key locks the vault and loses nothing, and a key file unlocks it with no restart', async (t) => {
  const { home } = await homeWithFake(t);
  await home.add('acme', 'work', { access_token: 'kept' });
  await home.ok(['daemon', 'stop']);

  const file = join(home.scratch, 'key');
  writeFileSync(file, randomKey(), { mode: 0o600 });
  const daemon = await home.startDaemon({ env: { ...NO_KEY, LANYARD_ENCRYPTION_KEY_FILE: file } });
  assertFailed(await home.run(['token', 'work']), 4, /not this vault's/);
  assertFailed(await addWith(home), 4, /not this vault's/);

  writeFileSync(file, `${home.env.LANYARD_ENCRYPTION_KEY}\n`);
  await until('the vault to unlock', async () => (await home.ok(['token', 'work'])) === 'kept');
  assert.equal(await home.daemonPid(), daemon.pid);
});

test('gnome-keyring holds the master key, and locking it locks the vault until it is back', async (t) => {
  const desktop = await startDesktop(t, { display: false });
  const { home } = await homeWithFake(t, {}, { env: { ...desktop.env, ...NO_KEY } });
  await home.add('acme', 'work', { access_token: 'kept' });
  assert.equal((await home.json('status')).vault.keySource, 'keychain');
  const keys = await desktop.secrets('lanyard');
  assert.match(keys.join(), /^[0-9a-f]{64}$/);
  assert.deepEqual([keys[0], Buffer.from(keys[0], 'hex')].flatMap((key) => home.filesContaining(key)), []);

  await home.killDaemon();
  await desktop.lockKeyring();
  assertFailed(await home.run(['token', 'work']), 4, /keychain/);
  const pid = await home.daemonPid();

  await desktop.restartKeyring();
  await until('the vault to unlock', async () => (await home.ok(['token', 'work'])) === 'kept');
  assert.equal(await home.daemonPid(), pid);
  assert.deepEqual(await desktop.secrets('lanyard'), keys);
});
