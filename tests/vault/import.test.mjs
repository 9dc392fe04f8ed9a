import assert from 'node:assert/strict';
import { test } from 'node:test';
import { until } from '../support/index.mjs';
import { assertFailed, assertNoAccounts, homeWithFake, userFile } from './common.mjs';
import { SAVINGS, SOURCE_KEY, asCsv, asJson, asJsonLines, sealHex, sealObject } from './exports.mjs';

const EXPIRY = '2999-03-01T10:00:00Z';
const RENEWING = { 'POST /token': ({ form }) => ({ json: { access_token: `by-${form.refresh_token}`, refresh_token: 'next', expires_in: 3600 } }) };

function importFile(home, content, { flags = [], key = SOURCE_KEY } = {}) {
  return home.run(['import', userFile(home, 'export', content), ...flags], { env: { ENCRYPTION_KEY: key } });
}

async function imported(home, content, flags = [], key) {
  const { code, stdout, stderr } = await importFile(home, content, { flags: ['--json', ...flags], key });
  assert.equal(code, 0, stderr);
  return JSON.parse(stdout);
}

const row = (id, rest) => ({ provider: 'acme', account_id: id, access_token: `access-${id}`, ...rest });
const tokenOf = async (home, name) => (await home.call('GET', `/api/accounts/${name}/token`)).body.accessToken;

/** One account, in the columns and encryption of three kinds of store. */
const FORMS = {
  plain: (id) => ({ provider: 'acme', account_id: id, access_token: `access-${id}`, refresh_token: `refresh-${id}`, expires_at: EXPIRY, scope: 'read write', connector_metadata: { site: 'Café' } }),
  hex: (id) => ({ connectorId: 'Acme', providerAccountId: id, accessTokenEncrypted: sealHex(`access-${id}`), refreshTokenEncrypted: sealHex(`refresh-${id}`, 12), accessTokenExpiresAt: Date.parse(EXPIRY), scopes: ['read', 'write'], status: 'ACTIVE', connectorMetadata: { site: 'Café' } }),
  scrypt: (id) => ({ provider_id: 'acme', provider_account_id: id, credentials: sealObject({ accessToken: `access-${id}`, refreshToken: `refresh-${id}` }), expires_at: '2999-03-01 11:00:00+01', scopes: 'read,write', connector_metadata: '{"site":"Café"}' }),
};
const LAYOUTS = {
  JSON: asJson,
  'JSON Lines': asJsonLines,
  CSV: asCsv,
  'wrapped JSON': (rows) => asJson({ count: rows.length, rows }),
  "Excel's CSV with semicolons": (rows) => `sep=;\n${asCsv(rows, ';')};;;\n`,
  'TSV under a title': (rows) => `Connected accounts\n${asCsv(rows, '\t')}`,
};

for (const [layout, write] of Object.entries(LAYOUTS)) {
  test(`${layout} is read in each form of encryption, however it was saved`, async (t) => {
    const { home } = await homeWithFake(t, RENEWING);
    for (const [index, [saving, save]] of Object.entries(SAVINGS).entries()) {
      const ids = Object.keys(FORMS).map((form) => `${form}-${index}`);
      const { rows } = await imported(home, save(write(Object.values(FORMS).map((form, at) => form(ids[at])))));
      assert.deepEqual(rows.map(({ fate }) => fate), ['created', 'created', 'created'], saving);
      for (const [at, { name }] of rows.entries()) {
        const { expiresAt, scopes, metadata } = (await home.call('GET', `/api/accounts/${name}`)).body.account;
        assert.deepEqual([expiresAt, scopes, metadata, await tokenOf(home, name)], [EXPIRY, ['read', 'write'], { site: 'Café' }, `access-${ids[at]}`], saving);
        await home.call('POST', `/api/accounts/${name}/refresh`);
        assert.equal(await tokenOf(home, name), `by-refresh-${ids[at]}`, saving);
      }
    }
    assert.deepEqual(['access-plain', 'refresh-hex', 'refresh-scrypt', SOURCE_KEY].flatMap((secret) => home.filesContaining(secret)), []);
  });
}

test('credentials open under a key of any text, with either use of the salt, also from flattened columns', async (t) => {
  const { home } = await homeWithFake(t);
  const key = 'a sentence, with ü, as the key';
  const seal = (accessToken, options) => sealObject({ accessToken }, { key, ...options });
  const flattened = Object.entries(seal('flat', { ivBytes: 12 })).map(([name, value]) => [`credentials.${name}`, value]);
  const long = 'x'.repeat(16_384);
  const rows = [{ credentials: seal(long) }, { credentials: seal('text', { saltAsText: true }) }, Object.fromEntries(flattened)];
  await imported(home, asCsv(rows.map((cells) => ({ provider: 'acme', ...cells }))), [], key);
  assert.deepEqual(await Promise.all(['acme', 'acme-2', 'acme-3'].map((name) => tokenOf(home, name))), [long, 'text', 'flat']);
});

test('times, ids and statuses are read as exports write them', async (t) => {
  const { home } = await homeWithFake(t);
  const moment = new Date(EXPIRY);
  const times = [String(moment), moment.toUTCString(), moment / 1000, '2999/03/01 10:00:00', '2999-03-01 10:00:00 UTC', { $date: { $numberLong: `${+moment}` } }];
  await imported(home, asJson(times.map((time, id) => row(id, { expires_at: time }))));
  assert.deepEqual((await home.json('list')).map(({ expiresAt }) => expiresAt), times.map(() => EXPIRY));
  assert.equal((await imported(home, asCsv([row('1.0')]))).rows[0].fate, 'updated');

  const statuses = ['active', 'inactive', 'expired', 'revoked', 'disconnected'];
  const { rows } = await imported(home, asCsv(statuses.map((status) => row(status, { status, expires_in: 3600, connector_metadata: { site: 'a', botToken: 'marker-bot' } }))));
  assert.deepEqual(rows.map(({ status }) => status), statuses);
  const { expiresAt, metadata } = await home.account(rows[0].name);
  assert.ok(Math.abs(Date.parse(expiresAt) - Date.now() - 3600_000) < 300_000, expiresAt);
  assert.deepEqual([metadata, home.filesContaining('marker-bot')], [{ site: 'a' }, []]);
  assert.equal((await home.account(rows[4].name)).hasAccessToken, false);
});

test('each bad row is named with its cause, and stops the import unless it is skipped', async (t) => {
  const { home } = await homeWithFake(t);
  const bad = [
    [row('a', { provider: 'acmee' }), /acmee/],
    [{ access_token: 'access-b' }, /names no provider/],
    [{ provider: 'acme', account_id: 'c' }, /no access_token/],
    [row('d', { expires_at: 'soon' }), /expiry/],
    [row('e', { expires_at: '01/03/2031' }), /day or the month/],
    [row('f', { expires_at: 47908 }), /spreadsheet's day number/],
    [row('1.08E+20'), /rounded its account id/],
    [row('g', { status: 'asleep' }), /status/],
    [row('h', { access_token: `${sealHex('access-h')}00` }), /access_token does not decrypt/],
    [row('i', { credentials: sealObject({ accessToken: 'access-i' }, { key: 'another' }) }), /credentials does not decrypt/],
    [row('j', { access_token: 'x'.repeat(70_000) }), /64 KiB/],
    [row('good'), /same account as row 1/],
  ];
  const file = `${asJsonLines([row('good'), ...bad.map(([cells]) => cells)])}{"provider":"acme","access_token":"access-cut`;
  const refusal = await importFile(home, file);
  assertFailed(refusal, 1, /Nothing was imported: 13 of 14 rows.*--skip-bad/);
  const lines = refusal.stderr.split('\n');
  for (const [index, cause] of [...bad.map(([, cause]) => cause), /not valid JSON/].entries()) {
    assert.match(lines[index], new RegExp(`row ${index + 2} \\(line ${index + 2}\\): .*${cause.source}`));
  }
  assert.doesNotMatch(refusal.stderr, /access-/);
  await assertNoAccounts(home);

  assert.match((await importFile(home, file, { flags: ['--skip-bad', '--dry-run'] })).stdout, /1 account can be imported/);
  await assertNoAccounts(home);
  assert.match((await importFile(home, file, { flags: ['--skip-bad'] })).stdout, /Imported 1 account/);
  assert.equal(await home.ok(['token', 'acme']), 'access-good');
});

test('a missing or wrong source key imports nothing', async (t) => {
  const { home } = await homeWithFake(t);
  const file = asJson([FORMS.hex('a'), FORMS.scrypt('b')]);
  for (const [key, cause] of [['', /set ENCRYPTION_KEY/], ['ab'.repeat(32), /ENCRYPTION_KEY is not its key/], ['short', /64 hex digits/]]) {
    assertFailed(await importFile(home, file, { key, flags: ['--skip-bad'] }), 1, cause);
  }
  await assertNoAccounts(home);
});

test('a second import makes no second account, and never brings back a spent refresh token', async (t) => {
  const { home, fake } = await homeWithFake(t);
  const { promise: answered, answer } = deferred();
  fake.routes['POST /token'] = (request) => answered.then(() => RENEWING['POST /token'](request));
  const file = asCsv([row('a', { refresh_token: 'first' }), { provider: 'acme', access_token: 'nameless' }]);
  assert.match((await imported(home, file)).warnings.join(), /Stop the old store/);

  const refresh = home.run(['refresh', 'acme']);
  await until('the refresh to be under way', () => fake.requests.length > 0);
  const again = imported(home, file);
  setTimeout(answer, 500);
  assert.deepEqual((await again).rows.map(({ fate }) => fate), ['kept', 'updated']);
  assert.equal((await refresh).code, 0);
  await home.ok(['refresh', 'acme']);
  assert.deepEqual(fake.requests.map(({ form }) => form.refresh_token), ['first', 'next']);
  assert.equal((await home.json('list')).length, 2);
});

function deferred() {
  let answer;
  return { promise: new Promise((resolve) => (answer = resolve)), answer };
}

test('refresh tokens of a provider with no registered app come with a warning', async (t) => {
  const { home, fake } = await homeWithFake(t);
  home.writeProvider('bare', `name = "Bare"\n[oauth]\nauthorize_url = "${fake.url}/a"\ntoken_url = "${fake.url}/t"\n`);
  const { warnings } = await imported(home, asJson(['acme', 'bare'].map((provider) => row('a', { provider, refresh_token: 'r' }))), ['--dry-run']);
  assert.deepEqual(warnings.map((warning) => warning.match(/client_id.*providers\/(\w+)/)?.[1]), ['bare', undefined]);
});

test('a file that is no export, or is past a limit, is refused', async (t) => {
  const { home } = await homeWithFake(t);
  const files = [
    ['', /is empty/],
    ['provider,access_token\n', /no rows/],
    ['PK\x03\x04\x14\x00 a workbook', /not JSON, JSON Lines, or CSV/],
    [asJson([row('a'), row('b')]).slice(0, -20), /not valid JSON.*line \d+/],
    ['['.repeat(100_000), /not valid JSON/],
    [`provider,access_token\n${'acme,a\n'.repeat(20_001)}`, /over 20000 rows/],
    [asJsonLines([row('a', { note: 'x'.repeat(1 << 20) })]), /limit of 1 MiB/],
    [Buffer.alloc((32 << 20) + 1, 'a'), /over 32 MiB/],
  ];
  for (const [content, cause] of files) assertFailed(await importFile(home, content), 1, cause);
  assertFailed(await home.run(['import', 'nowhere.csv']), 1, /nowhere.csv/);
  await assertNoAccounts(home);
});
