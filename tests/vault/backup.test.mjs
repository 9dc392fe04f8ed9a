import assert from 'node:assert/strict';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Home, startDesktop } from '../support/index.mjs';
import { NO_KEY, PASSPHRASE, addAccounts, assertFailed, assertHolds, databaseOf, homeWithFake, homeWithOidc, signInByBrowser, sql, userFile } from './common.mjs';

const run = (home, ...args) => home.run(args, { stdin: PASSPHRASE });

async function succeed(home, ...args) {
  const result = await run(home, ...args);
  assert.equal(result.code, 0, result.stderr);
  return result;
}

async function backUp(home, ...flags) {
  const file = join(home.scratch, 'lanyard.backup');
  return { file, ...(await succeed(home, 'backup', file, ...flags)) };
}

async function homeWith(t, ...names) {
  const { home } = await homeWithFake(t);
  await addAccounts(home, ...names);
  return home;
}

test('--move takes a live login to another computer, under the key in its keyring', async (t) => {
  const { home: old, oidc } = await homeWithOidc(t);
  old.write('config.toml', '[keys]\nrotate_after_days = 30\n');
  await signInByBrowser(old, oidc, ['connect', 'acme']);
  const { file, stdout, stderr } = await backUp(old, '--move');
  assert.match(stdout, /Saved 1 account, 0 items and 2 settings files/);
  assert.match(stderr, /paused.*spend each other's refresh tokens/);
  assert.equal((await old.account('acme')).status, 'inactive');
  assert.notEqual((await old.run(['refresh', 'acme'])).code, 0);

  assert.equal(statSync(file).mode & 0o777, 0o600);
  const telling = [...oidc.issuedTokens, 'work@example.test', 'SQLite format', 'rotate_after_days'];
  assert.deepEqual(telling.filter((text) => readFileSync(file).includes(text)), []);

  const desktop = await startDesktop(t, { display: false });
  const fresh = new Home(t, { env: { ...desktop.env, ...NO_KEY } });
  assert.match((await succeed(fresh, 'restore', file)).stderr, /spend each other's refresh tokens/);
  await fresh.killDaemon();
  await fresh.ok(['refresh', 'acme']);
  assert.ok(await oidc.accepts(await fresh.ok(['token', 'acme'])));
  assert.match(readFileSync(join(fresh.path, 'config.toml'), 'utf8'), /= 30/);
  assert.deepEqual([...old.files(), ...fresh.files()].filter((name) => name.includes('partial')), []);
});

test('a vault with no accounts, but other things to lose, is replaced only with --replace', async (t) => {
  const home = new Home(t);
  await home.ok(['user', 'add', 'support']);
  await succeed(home, 'backup', 'lanyard.backup');
  assertFailed(await run(home, 'restore', 'lanyard.backup'), 1, /has 1 other user.*--replace/);
});

test('a restore replaces accounts only with --replace, and keeps what it replaced until a rotation', async (t) => {
  const source = await homeWith(t, 'ann', 'bob');
  const { file, stderr } = await backUp(source);
  assert.match(stderr, /spend each other's refresh tokens.*--move/);
  await assertHolds(source, 'ann', 'bob');

  const home = await homeWith(t, 'own');
  const manifest = readFileSync(join(home.path, 'providers/acme.toml'), 'utf8');
  assertFailed(await run(home, 'restore', file), 1, /has 1 account.*--replace/);
  await assertHolds(home, 'own');

  const copies = () => home.files().filter((name) => name.startsWith('lanyard.db.before-restore')).sort();
  await succeed(home, 'restore', file, '--replace');
  await succeed(home, 'restore', file, '--replace');
  await assertHolds(home, 'ann', 'bob');
  assert.deepEqual(copies().map((name) => sql(home, 'SELECT name FROM accounts ORDER BY name', join(home.path, name))), [['own'], ['ann', 'bob']]);
  assert.equal(readFileSync(join(home.path, 'providers/acme.toml.before-restore'), 'utf8'), manifest);

  await addAccounts(home, 'later');
  await home.ok(['key', 'rotate']);
  assert.deepEqual(copies(), []);
  await home.killDaemon();
  await assertHolds(home, 'ann', 'bob', 'later');
});

test('a backup that cannot be used is refused with its cause, and nothing changes', async (t) => {
  const source = await homeWith(t, 'ann');
  const { file } = await backUp(source);
  const whole = readFileSync(file);
  sql(source, 'PRAGMA user_version = 999');
  const newer = readFileSync((await backUp(source, '--force')).file);

  const home = await homeWith(t, 'own');
  const state = () => [sql(home, '.dump'), home.files().filter((name) => !name.includes('.log')).sort(), readFileSync(join(home.path, 'providers/acme.toml'))];
  const before = state();
  const restore = (bytes, stdin = PASSPHRASE) => home.run(['restore', userFile(home, 'file', bytes), '--replace'], { stdin });
  const flipped = Buffer.from(whole);
  flipped[whole.length >> 1] ^= 1;

  assertFailed(await restore(whole, 'another passphrase'), 1, /does not open with that passphrase/);
  assertFailed(await restore(whole, ''), 2, /No passphrase/);
  for (const bytes of [0, 40, 5000, -1].map((end) => whole.subarray(0, end))) assertFailed(await restore(bytes), 1, /damaged or incomplete/);
  assertFailed(await restore(flipped), 1, /damaged or incomplete/);
  for (const bytes of ['Dear Ann', readFileSync(databaseOf(source))]) assertFailed(await restore(bytes), 1, /not a Lanyard backup/);
  assertFailed(await restore(newer), 1, /newer Lanyard.*Update Lanyard/);
  assertFailed(await run(home, 'restore', 'nowhere'), 1, /no file .*nowhere/);
  assert.deepEqual(state(), before);
  await assertHolds(home, 'own');
});

test('a backup overwrites nothing unasked and never the vault or its key, and a failed move pauses nothing', async (t) => {
  const { home } = await homeWithFake(t, {}, { env: NO_KEY });
  home.env.LANYARD_ENCRYPTION_KEY_FILE = userFile(home, 'first.key', 'ab'.repeat(32));
  await addAccounts(home, 'ann');
  await home.ok(['key', 'use', 'file', 'second.key']);
  const letter = userFile(home, 'letter', 'Dear Ann');

  assertFailed(await run(home, 'backup', letter, '--move'), 1, /already there.*--force/);
  assert.equal((await home.call('POST', '/api/backup', { path: letter, passphrase: PASSPHRASE })).body.error.code, 'conflict');
  assert.equal(readFileSync(letter, 'utf8'), 'Dear Ann');
  for (const vital of [databaseOf(home), 'second.key', home.scratch]) {
    assertFailed(await run(home, 'backup', vital, '--force', '--move'), 1, /cannot be replaced/);
  }
  assertFailed(await run(home, 'backup', 'nowhere/file', '--move'), 1, /nowhere/);
  assertFailed(await home.run(['backup', 'weak', '--move'], { stdin: 'short' }), 1, /at least 8/);
  assert.ok(!existsSync(join(home.scratch, 'weak')));
  await home.killDaemon();
  await assertHolds(home, 'ann');
});
