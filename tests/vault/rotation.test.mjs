import assert from 'node:assert/strict';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDesktop, until } from '../support/index.mjs';
import { NO_KEY, PASSPHRASE, addAccounts, ageKey, assertFailed, assertHolds, homeWithFake, homeWithOidc, signInByBrowser, sql, userFile, vaultOf } from './common.mjs';

async function homeWithKeyring(t) {
  const desktop = await startDesktop(t, { display: false });
  const { home } = await homeWithFake(t, {}, { env: { ...desktop.env, ...NO_KEY } });
  await addAccounts(home, 'work');
  return { home, desktop };
}

test('keys rotate while tokens are served and refreshed, and no login is lost', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  await signInByBrowser(home, oidc, ['connect', 'acme']);
  let isRotating = true;
  const repeat = async (method, route) => {
    const replies = [];
    while (isRotating) replies.push((await home.call(method, `/api/accounts/acme/${route}`)).body);
    return replies;
  };
  const [reads, refreshes] = [repeat('GET', 'token'), repeat('POST', 'refresh')];
  const rotations = [];
  try {
    while (rotations.length < 10) rotations.push(await home.json('key', 'rotate'));
  } finally {
    isRotating = false;
  }

  assert.deepEqual(rotations.at(-1), { keyVersion: 11, secrets: 2, masterKeyReplaced: false, warnings: [] });
  assert.deepEqual((await refreshes).filter(({ ok }) => !ok), []);
  assert.deepEqual((await reads).filter(({ accessToken }) => !oidc.issuedTokens.includes(accessToken)), []);
  assert.deepEqual(sql(home, 'SELECT version FROM data_keys'), ['11']);
  await home.killDaemon();
  await home.ok(['refresh', 'acme']);
  assert.ok(await oidc.accepts(await home.ok(['token', 'acme'])));
});

test('keys rotate unasked after 90 days, or as config.toml says', async (t) => {
  const { home } = await homeWithFake(t);
  await addAccounts(home, 'work');
  const reaches = (version) => until(`key ${version}`, async () => (await vaultOf(home)).keyVersion === version);
  // A rotation by command waits for an automatic one, which would then show in the version.
  const nextVersion = async () => (await assertHolds(home, 'work'), (await home.json('key', 'rotate')).keyVersion);

  await ageKey(home, 89);
  assert.equal(await nextVersion(), 2);
  await ageKey(home, 91);
  await reaches(3);

  home.write('config.toml', '[keys]\nrotate_after_days = 0\n');
  await ageKey(home, 1000);
  assert.equal(await nextVersion(), 4);

  await ageKey(home, 8);
  await assertHolds(home, 'work');
  home.write('config.toml', '[keys]\nrotate_after_days = 7\n');
  await home.ok(['providers']);
  await reaches(5);
  await assertHolds(home, 'work');
});

test('a rotation replaces the master key in gnome-keyring, and the old entry goes', async (t) => {
  const { home, desktop } = await homeWithKeyring(t);
  const seen = new Set(await desktop.secrets('lanyard'));
  const hasOneNewKey = async () => {
    const keys = await desktop.secrets('lanyard');
    return keys.length === 1 && !seen.has(keys[0]) && seen.add(keys[0]);
  };
  assert.match(await home.ok(['key', 'rotate']), /master and data keys/);
  assert.ok(await hasOneNewKey());

  await ageKey(home, 91);
  await assertHolds(home, 'work');
  await until('the automatic rotation', hasOneNewKey);
  await home.killDaemon();
  await desktop.restartKeyring();
  await assertHolds(home, 'work');
});

test('with the keyring gone, a rotation keeps the master key and says so', async (t) => {
  const { home, desktop } = await homeWithKeyring(t);
  const keys = await desktop.secrets('lanyard');
  await desktop.stopKeyring();
  const { masterKeyReplaced, keyVersion, warnings } = await home.json('key', 'rotate');
  assert.deepEqual([masterKeyReplaced, keyVersion, warnings.length], [false, 2, 1]);
  assert.match(warnings[0], /master key was kept.*no keychain is running/);

  await home.killDaemon();
  await desktop.startKeyring();
  await assertHolds(home, 'work');
  assert.deepEqual(await desktop.secrets('lanyard'), keys);
});

test('the master key moves between keychain, passphrase and file, and leaves none behind', async (t) => {
  const { home, desktop } = await homeWithKeyring(t);
  const file = join(home.scratch, 'master.key');
  // These six steps take every way between the three places.
  for (const place of ['passphrase', 'file', 'keychain', 'file', 'passphrase', 'keychain']) {
    await home.ok(['key', 'use', place, ...(place === 'file' ? ['master.key'] : [])], { stdin: PASSPHRASE });
    await home.killDaemon();
    if (place === 'passphrase') {
      assertFailed(await home.run(['unlock', '--key-file', userFile(home, 'other.key', 'ab'.repeat(32))]), 4, /from a passphrase/);
      await home.ok(['unlock'], { stdin: PASSPHRASE });
    }
    await assertHolds(home, 'work');
    assert.equal((await vaultOf(home)).keySource, place);
    assert.equal((await desktop.secrets('lanyard')).length, place === 'keychain' ? 1 : 0);
  }
  assert.equal(statSync(file).mode & 0o777, 0o600);
  assert.deepEqual([PASSPHRASE, readFileSync(file, 'utf8').trim()].flatMap((secret) => home.filesContaining(secret)), []);
});

test('a move that cannot be made changes nothing', async (t) => {
  const { home } = await homeWithFake(t);
  await addAccounts(home, 'work');
  const letter = userFile(home, 'letter.txt', 'Dear Ann');
  assertFailed(await home.run(['key', 'use', 'keychain']), 1, /no keychain is running/);
  assertFailed(await home.run(['key', 'use', 'passphrase'], { stdin: 'short' }), 1, /at least 8 characters/);
  assertFailed(await home.run(['key', 'use', 'file', letter]), 1, /letter.txt does not hold a key/);
  assertFailed(await home.run(['key', 'use', 'file', 'nowhere/key']), 1, /nowhere/);
  assert.equal(readFileSync(letter, 'utf8'), 'Dear Ann');

  await home.killDaemon();
  await assertHolds(home, 'work');
  assert.deepEqual(await home.json('key', 'rotate'), { keyVersion: 2, secrets: 2, masterKeyReplaced: false, warnings: [] });
});

test('a key variable that is still set after a move does no harm', async (t) => {
  const { home } = await homeWithFake(t);
  await addAccounts(home, 'work');
  const { stderr } = await home.run(['key', 'use', 'file', join(home.path, 'master.key')]);
  assert.match(stderr, /vault's own folder[^]*Unset LANYARD_ENCRYPTION_KEY/);
  await home.stopDaemon();
  await assertHolds(home, 'work');
});
