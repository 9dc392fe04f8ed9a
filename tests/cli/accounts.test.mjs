import assert from 'node:assert/strict';
import { test } from 'node:test';
import { until } from '../support/index.mjs';
import { assertFailed, assertNoAccounts, homeWithFake, homeWithOidc, signInByBrowser } from './common.mjs';

const LISTED = ['name', 'provider', 'label', 'status', 'hasAccessToken', 'hasRefreshToken', 'scopes', 'expiresAt', 'lastRefreshAt', 'lastUsedAt', 'lastSyncAt', 'refreshCount', 'lastError', 'metadata'];
const LONG_AGO = '2020-01-01T00:00:00Z';

test('add stores tokens with no network call, and list has the fields of the contract', async (t) => {
  const { home, fake } = await homeWithFake(t);
  await home.add('acme', 'work', { access_token: 'first', refresh_token: 'r', expires_in: 3600, scope: 'read write' });
  assert.deepEqual(await home.run(['token', 'work']), { code: 0, signal: null, stdout: 'first\n', stderr: '' });
  assert.deepEqual(fake.requests, []);

  const [account] = await home.json('list');
  assert.deepEqual(LISTED.filter((key) => !(key in account)), []);
  assert.deepEqual([account.status, account.hasRefreshToken, account.scopes], ['active', true, ['read', 'write']]);
  assert.match(account.expiresAt, /^\d{4}-\d\d-\d\dT[\d:.]+Z$/);
  await until('the use to be noted', async () => (await home.account('work')).lastUsedAt);

  const expected = { account: 'work', label: null, accessToken: 'first', tokenType: 'Bearer', expiresAt: account.expiresAt, scopes: ['read', 'write'] };
  assert.deepEqual(await home.json('token', 'acme'), expected);
  assert.deepEqual((await home.call('GET', '/api/accounts/work/token')).body, { ok: true, ...expected });
});

test('add updates an account in place, from JSON in any usual encoding', async (t) => {
  const { home } = await homeWithFake(t);
  for (const [encoding, mark] of [['utf8', ''], ['utf8', '\ufeff'], ['utf16le', '\ufeff']]) {
    const token = `token-${encoding}-${mark.length}`;
    const stdin = Buffer.from(`${mark}{\r\n  "access_token": "${token}"\r\n}\r\n`, encoding);
    await home.ok(['add', 'acme', '--name', 'work'], { stdin });
    assert.equal(await home.ok(['token', 'work']), token);
  }
  assert.equal((await home.json('list')).length, 1);
});

test('add refuses bad input without repeating it, and stores nothing', async (t) => {
  const { home } = await homeWithFake(t);
  for (const [stdin, message] of [
    ['', /JSON|access_token/],
    ['{"access_token": "marker', /JSON/],
    ['{"refresh_token": "marker"}', /access_token/],
    ['['.repeat(10_000), /JSON/],
    [JSON.stringify({ access_token: 'marker'.repeat(100_000) }), /over 256 KiB/],
  ]) {
    const result = await home.run(['add', 'acme', '--name', 'work'], { stdin });
    assertFailed(result, 1, message);
    assert.doesNotMatch(result.stderr, /marker/);
  }
  assertFailed(await home.run(['add', 'acne', '--name', 'work'], { stdin: '{"access_token":"a"}' }), 1, /acne.*acme/);
  await assertNoAccounts(home);
});

test('every command names an unknown account, and the nearest one', async (t) => {
  const { home } = await homeWithFake(t);
  await home.add('acme', 'work', { access_token: 'a' });
  for (const command of ['token', 'show', 'refresh', 'pause', 'resume', 'reconnect', 'disconnect', 'sync']) {
    assertFailed(await home.run([command, 'worl']), 1, /worl.*work/);
  }
  assertFailed(await home.run(['items', '--account', 'worl']), 1, /worl.*work/);
});

test('pause withholds the token and resume gives it back', async (t) => {
  const { home } = await homeWithFake(t);
  await home.add('acme', 'work', { access_token: 'kept' });
  assert.equal((await home.json('pause', 'work')).status, 'inactive');
  assertFailed(await home.run(['token', 'work']), 1, /resume/);
  assert.match(await home.ok(['show', 'work']), /Next step +lanyard resume work/);
  assert.equal((await home.json('resume', 'work')).status, 'active');
  assert.equal(await home.ok(['token', 'work']), 'kept');
});

test('disconnect erases the tokens, and --purge the account', async (t) => {
  const { home } = await homeWithFake(t);
  await home.add('acme', 'work', { access_token: 'a', refresh_token: 'r' });
  await home.ok(['disconnect', 'work']);
  const { status, hasAccessToken, hasRefreshToken } = await home.account('work');
  assert.deepEqual([status, hasAccessToken, hasRefreshToken], ['disconnected', false, false]);
  assertFailed(await home.run(['token', 'work']), 3, /reconnect/i);
  assert.equal((await home.json('disconnect', 'work', '--purge')).purged, true);
  await assertNoAccounts(home);
});

test('a token that ran out with no refresh token exits with 3', async (t) => {
  const { home } = await homeWithFake(t);
  await home.add('acme', 'work', { access_token: 'a', expires_at: LONG_AGO });
  assertFailed(await home.run(['token', 'work']), 3, /reconnect/i);
  assert.equal((await home.account('work')).status, 'expired');
});

test('a provider that is down exits with 5 and keeps the login', async (t) => {
  const { home, fake } = await homeWithFake(t, { 'POST /token': { status: 503 } });
  await home.add('acme', 'work', { access_token: 'old', refresh_token: 'kept', expires_at: LONG_AGO });
  for (const command of ['token', 'refresh']) assertFailed(await home.run([command, 'work']), 5, /error: /);
  assert.equal((await home.account('work')).status, 'active');

  fake.routes['POST /token'] = { json: { access_token: 'new', expires_in: 3600 } };
  await until('a new token', async () => (await home.ok(['token', 'work'])) === 'new');
  assert.equal(fake.requests.at(-1).form.refresh_token, 'kept');
});

test('refresh rotates the tokens durably, and counts', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  await signInByBrowser(home, oidc, ['connect', 'acme']);
  const tokens = new Set([await home.ok(['token', 'acme'])]);
  for (const count of [1, 2]) {
    assert.equal((await home.json('refresh', 'acme')).refreshCount, count);
    await home.killDaemon();
    tokens.add(await home.ok(['token', 'acme']));
  }
  assert.deepEqual([tokens.size, oidc.refreshCount], [3, 2]);
  assert.ok(await oidc.accepts([...tokens].at(-1)));
  assert.match(await home.ok(['show', 'acme']), /Refreshed .*2 times/);
});
