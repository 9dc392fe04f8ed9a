import assert from 'node:assert/strict';
import { copyFileSync, readFileSync, rmSync } from 'node:fs';
import { test } from 'node:test';
import { randomKey, startDesktop } from '../support/index.mjs';
import { NO_KEY, PASSPHRASE, addAccounts, assertFailed, assertHolds, databaseOf, homeWithFake, sql, userFile, vaultOf } from './common.mjs';

/** A locked vault with one account, whose key is `key`. The daemon runs with `env`. */
async function lockedHome(t, env = NO_KEY) {
  const { home } = await homeWithFake(t);
  const key = home.env.LANYARD_ENCRYPTION_KEY;
  await addAccounts(home, 'work');
  await home.stopDaemon();
  Object.assign(home.env, env);
  return { home, key, daemon: await home.startDaemon() };
}

test('a locked vault lists its accounts, refuses all that needs a key, and is not written to', async (t) => {
  const { home } = await lockedHome(t);
  const before = sql(home, '.dump');
  const rows = userFile(home, 'rows.json', '[{"provider":"acme","access_token":"a"}]');
  const commands = [['token', 'work'], ['refresh', 'work'], ['disconnect', 'work'], ['key', 'rotate'], ['key', 'use', 'passphrase'], ['backup', 'b'], ['restore', rows], ['import', rows], ['alerts', 'password'], ['unlock']];
  for (const args of commands) assertFailed(await home.run(args, { stdin: PASSPHRASE }), 4, /locked.*LANYARD_ENCRYPTION_KEY/);
  assert.equal((await home.json('list'))[0].name, 'work');
  assert.deepEqual(sql(home, '.dump'), before);
});

const WAYS_IN = {
  'the key variable': (_, key) => [[], { LANYARD_ENCRYPTION_KEY: key }],
  'the key file variable': (home, key) => [[], { LANYARD_ENCRYPTION_KEY_FILE: userFile(home, 'key', key) }],
  'a key file saved by Windows': (home, key) => [['--key-file', userFile(home, 'key', Buffer.from(`\ufeff${key.toUpperCase()}\r\n`, 'utf16le'))]],
};
for (const [title, way] of Object.entries(WAYS_IN)) {
  test(`unlock takes ${title}, with no restart`, async (t) => {
    const { home, key, daemon } = await lockedHome(t);
    const unlock = ([args, env]) => home.run(['unlock', ...args], { env });
    assertFailed(await unlock(way(home, randomKey())), 4, /not this vault's/);
    assert.equal((await unlock(way(home, key))).code, 0);
    await assertHolds(home, 'work');
    assert.equal(await home.daemonPid(), daemon.pid);
    assert.match(await home.ok(['unlock']), /already unlocked/);
  });
}

test('a machine with no keychain starts with a passphrase, typed at a prompt', async (t) => {
  const { home } = await homeWithFake(t, {}, { env: NO_KEY });
  const type = async (command, ...answers) => {
    const terminal = home.terminal(command);
    for (const [prompt, answer] of answers) {
      await terminal.waitFor(prompt, 'stdout');
      terminal.write(`${answer}\r`);
    }
    return terminal.done;
  };
  const choose = (again) => type('lanyard key use passphrase', [/new passphrase.*: /, PASSPHRASE], [/Once more: /, again]);
  assert.match((await choose('a slip of the hand')).stdout, /differ/);
  assert.match((await choose(PASSPHRASE)).stdout, /lanyard unlock/);
  await addAccounts(home, 'work');

  await home.stopDaemon();
  assertFailed(await home.run(['token', 'work']), 4, /needs its passphrase. Run `lanyard unlock`/);
  assertFailed(await home.run(['unlock'], { stdin: 'not the passphrase' }), 4, /not its passphrase/);
  assert.equal((await type('lanyard unlock', [/passphrase: /, PASSPHRASE])).code, 0);
  await assertHolds(home, 'work');
});

test('a reset needs a lost key and consent, keeps the accounts, and can be undone', async (t) => {
  const { home, key } = await lockedHome(t, { LANYARD_ENCRYPTION_KEY: randomKey() });
  assertFailed(await home.run(['key', 'reset']), 2, /--yes/);
  assert.equal((await home.call('POST', '/api/vault/reset', {})).body.ok, false);
  const { accounts, copy } = await home.json('key', 'reset', '--yes');
  const { status, hasAccessToken, hasRefreshToken } = await home.account('work');
  assert.deepEqual([accounts, status, hasAccessToken, hasRefreshToken], [1, 'expired', false, false]);
  assertFailed(await home.run(['token', 'work']), 3, /reconnect/i);

  await home.add('acme', 'work', { access_token: 'new' });
  assertFailed(await home.run(['key', 'reset', '--yes']), 1, /not lost/);
  await home.ok(['key', 'rotate']);
  assert.equal(await home.ok(['token', 'work']), 'new');

  await home.stopDaemon();
  for (const ending of ['-wal', '-shm']) rmSync(databaseOf(home) + ending, { force: true });
  copyFileSync(copy, databaseOf(home));
  home.env.LANYARD_ENCRYPTION_KEY = key;
  await assertHolds(home, 'work');
});

test('no master key is minted for one that left the keyring, until a reset', async (t) => {
  const desktop = await startDesktop(t, { display: false });
  const { home } = await homeWithFake(t, {}, { env: { ...desktop.env, ...NO_KEY } });
  await addAccounts(home, 'work');
  await desktop.run('secret-tool', 'clear', 'service', 'lanyard');
  assert.match((await home.run(['doctor'])).stdout, /^fail +key +The master key is no longer in the keychain/m);

  await home.stopDaemon();
  assertFailed(await home.run(['token', 'work']), 4, /missing from the keychain.*lanyard key reset/);
  assert.deepEqual(await desktop.secrets('lanyard'), []);
  await home.ok(['key', 'reset', '--yes']);
  await addAccounts(home, 'work');
  assert.equal((await vaultOf(home)).keySource, 'keychain');
  assert.equal((await desktop.secrets('lanyard')).length, 1);
});

const UNUSABLE = {
  'from a newer version': [(home) => sql(home, 'PRAGMA user_version = 999'), /newer Lanyard.*Update Lanyard/],
  'that is some other file': [(home) => home.write('lanyard.db', 'Dear Ann,\n'.repeat(500)), /untouched.*restore a backup/],
};
for (const [title, [spoil, message]] of Object.entries(UNUSABLE)) {
  test(`a database ${title} is refused untouched`, async (t) => {
    const { home } = await homeWithFake(t);
    await addAccounts(home, 'work');
    await home.stopDaemon();
    spoil(home);
    const before = readFileSync(databaseOf(home));
    assertFailed(await home.run(['list']), 1, message);
    assert.match((await home.run(['doctor'])).stdout, message);
    assert.ok(readFileSync(databaseOf(home)).equals(before));
  });
}
