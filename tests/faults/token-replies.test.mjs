import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gitHubManifest, startFake, until } from '../support/index.mjs';
import { accessToken, idToken, must, refreshToken, signInWith, startWorld } from './provider.mjs';

const HOUR = 3600;
const inAnHour = () => Date.now() + HOUR * 1000;
const secondsLeft = ({ expiresAt }) => (Date.parse(expiresAt) - Date.now()) / 1000;

/** Runs each case as a subtest with an account of its own. */
async function eachCase(t, world, cases, check) {
  for (const [number, [title, value]] of Object.entries(cases).entries()) {
    await t.test(title, async () => {
      await world.add(`case${number}`);
      await check(`case${number}`, value);
    });
  }
}

test('an odd spelling of a good reply is accepted', async (t) => {
  const world = await startWorld(t);
  const spellings = {
    'a number as text': (tokens) => ({ json: { ...tokens, expires_in: '3600' } }),
    'a fraction, and nulls': (tokens) => ({ json: { ...tokens, expires_in: 3599.7, scope: null, token_type: null, error: null } }),
    camelCase: (tokens) => ({ json: { accessToken: tokens.access_token, refreshToken: tokens.refresh_token, expiresIn: HOUR } }),
    'a moment in milliseconds': (tokens) => ({ json: { ...tokens, expires_in: undefined, expires_at: inAnHour() } }),
    'a moment as a date': (tokens) => ({ json: { ...tokens, expires_in: undefined, expires_at: new Date(inAnHour()) } }),
    'a moment where a length belongs': (tokens) => ({ json: { ...tokens, expires_in: Math.round(inAnHour() / 1000) } }),
    'a form': (tokens) => ({ body: String(new URLSearchParams(tokens)) }),
    'JSON called HTML, after a byte order mark': (tokens) => ({ headers: { 'content-type': 'text/html' }, body: `\ufeff${JSON.stringify(tokens)}` }),
    'JSON encoded twice': (tokens) => ({ json: JSON.stringify(tokens) }),
    'HTTP 201': (tokens) => ({ status: 201, json: tokens }),
    'a broken ID token': (tokens) => ({ json: { ...tokens, id_token: 'not.a.jwt' } }),
  };
  await eachCase(t, world, spellings, async (name, spell) => {
    world.provider.once(name, (rotate) => spell(rotate().json));
    assert.ok(Math.abs(secondsLeft((await world.refresh(name)).account) - HOUR) < 60);
    assert.equal(await world.token(name), accessToken(name, 1));
    await world.assertAlive(name);
  });
});

test('a reply that leaves out the refresh token or the scopes keeps the stored ones', async (t) => {
  const world = await startWorld(t);
  const blanks = { absent: undefined, null: null, empty: '' };
  await eachCase(t, world, blanks, async (name, blank) => {
    await world.add(name, { ...world.provider.grant(name), scope: 'read write' });
    world.provider.once(name, { json: { access_token: 'only-this', refresh_token: blank, scope: blank } });
    assert.deepEqual((await world.refresh(name)).account.scopes, ['read', 'write']);
    assert.equal(await world.token(name), 'only-this');
    await world.assertAlive(name);
  });
});

test('a rotated refresh token is saved from a reply that is otherwise useless', async (t) => {
  const world = await startWorld(t);
  const start = (tokens) => `{"refresh_token":"${tokens.refresh_token}","access_token":"`;
  const wrecks = {
    'no access token': ({ refresh_token }) => ({ json: { refresh_token } }),
    'a line break in the access token': (tokens) => ({ json: { ...tokens, access_token: 'a\r\nInjected: b' } }),
    'an access token over 64 KiB': (tokens) => ({ json: { ...tokens, access_token: 'a'.repeat(65_537) } }),
    'a body over 1 MiB': (tokens) => ({ body: `${start(tokens)}${'a'.repeat(3 << 20)}"}` }),
    'a connection that ends mid-body': (tokens) => ({ headers: { 'content-length': 500, connection: 'close' }, body: start(tokens) }),
    'a PHP warning before the JSON': (tokens) => ({ body: `<b>Warning</b>: deprecated\n${JSON.stringify(tokens)}` }),
  };
  await eachCase(t, world, wrecks, async (name, wreck) => {
    world.provider.once(name, (rotate) => wreck(rotate().json));
    await world.refresh(name);
    await world.assertAlive(name);
  });
  assert.deepEqual(world.provider.reuses, []);
});

test('an expired token is not served when refreshes bring only refresh tokens', async (t) => {
  const { home, provider, addExpired } = await startWorld(t);
  provider.script('work', (rotate) => ({ json: { refresh_token: rotate().json.refresh_token } }));
  await addExpired('work');
  await until('a first failure', () => provider.sentBy('work').length > 0);
  const codes = await Promise.all(Array.from({ length: 20 }, async () => (await home.call('GET', '/api/accounts/work/token')).body.error?.code));
  assert.deepEqual([...new Set(codes)], ['provider_unreachable']);
});

test('only an explicit rejection ends a login, whatever its HTTP status', async (t) => {
  const world = await startWorld(t, { oauth: 'rejected_errors = ["session_over"]' });
  const rejections = {
    'invalid_grant with 400': { status: 400, json: { error: 'invalid_grant' } },
    'bad_refresh_token with 200': { json: { error: 'bad_refresh_token' } },
    'the same as a form': { body: 'error=bad_refresh_token' },
    "Slack's shape": { json: { ok: false, error: 'invalid_refresh_token' } },
    "a code from the provider's manifest": { status: 401, json: { error: { code: 'SESSION_OVER' } } },
  };
  await eachCase(t, world, rejections, async (name, reply) => {
    world.provider.script(name, reply);
    assert.equal((await world.refresh(name)).error.code, 'sign_in_needed');
    assert.equal((await world.show(name)).status, 'revoked');
    const { code, stdout } = await world.home.run(['token', name]);
    assert.deepEqual([code, stdout, world.provider.sentBy(name).length], [3, '', 1]);
  });
});

test('any other bad reply keeps the tokens and the status', async (t) => {
  const world = await startWorld(t);
  const elsewhere = await startFake(t, { 'POST /token': { json: { access_token: 'stolen' } } });
  const redirect = (status) => [`a redirect with ${status}`, { status, headers: { location: `${elsewhere.url}/token` } }];
  const replies = {
    'an empty 200': {},
    'an empty object': { json: {} },
    'a bare 401': { status: 401 },
    "a proxy's 407": { status: 407, body: 'Proxy Authentication Required' },
    "a firewall's page that quotes an error": { status: 403, body: '<html>Blocked: invalid_grant</html>' },
    'invalid_grant with 500': { status: 500, json: { error: 'invalid_grant' } },
    'an unknown error': { status: 400, json: { error: 'never_heard_of' } },
    'bytes that are no text': { body: Buffer.from([0xff, 0xfe, 0, 0x80]) },
    'JSON nested 100,000 deep': { body: '['.repeat(100_000) },
    '3 MiB of noise': { body: 'x'.repeat(3 << 20) },
    ...Object.fromEntries([302, 307, 308].map(redirect)),
  };
  await eachCase(t, world, replies, async (name, reply) => {
    world.provider.script(name, reply);
    assert.equal((await world.refresh(name)).error.code, 'provider_unreachable');
    assert.equal((await world.show(name)).status, 'active');
    assert.equal(await world.token(name), accessToken(name, 0));
    world.provider.mend(name);
    await world.assertAlive(name);
  });
  assert.deepEqual(elsewhere.requests, []);
});

test('a refused app is a set-up fault, and mending the manifest mends the account', async (t) => {
  const { home, provider, add, refresh, show } = await startWorld(t);
  await add('work');
  const refusal = { status: 401, headers: { 'retry-after': '3600' }, json: { error: 'invalid_client' } };
  provider.script('work', (rotate, { headers }) => (headers['x-key'] ? rotate() : refusal));
  assert.match((await refresh('work')).error.message, /client id and secret/);
  assert.equal((await show('work')).status, 'error');

  home.writeProvider('acme', provider.manifest({ oauth: 'headers = { x-key = "mended" }' }));
  await until('the account to recover', async () => (await home.json('list'))[0].status === 'active');
});

test('an error that quotes the refresh token leaks it nowhere, and cannot steer the terminal', async (t) => {
  const { home, provider, add, daemon } = await startWorld(t);
  await add('work');
  const description = `\u001b[2JThe token ${refreshToken('work', 0)} is unknown`;
  provider.script('work', { status: 400, json: { error: 'invalid_grant', error_description: description } });
  const { stderr } = await home.run(['refresh', 'work']);
  assert.match(stderr, /is unknown/);
  const said = [stderr, daemon.stderr, await home.ok(['show', 'work']), await home.ok(['logs'])].join();
  assert.ok(!said.includes('marker-rt') && !said.includes('\u001b'), said);
  assert.deepEqual(home.filesContaining('marker-rt'), []);
});

test('tokens of 16 KB, with characters that forms escape, survive a restart', async (t) => {
  const { home, provider, add, refresh } = await startWorld(t);
  const long = (token) => `${token}.${'+/=&%'.repeat(3300)}`;
  await add('work');
  provider.once('work', (rotate) => {
    const { access_token, refresh_token } = rotate().json;
    return { json: { access_token: long(access_token), refresh_token: long(refresh_token) } };
  });
  await refresh('work');
  await home.killDaemon();
  assert.equal(await home.ok(['token', 'work']), long(accessToken('work', 1)));
  await home.ok(['refresh', 'work']);
  assert.equal(provider.sentBy('work').at(-1), long(refreshToken('work', 1)));
});

test('with no stated expiry, a 401 from the API brings one refresh and one retry', async (t) => {
  const { home, provider } = await startWorld(t);
  const { routes, url } = provider.server;
  let live = accessToken('work', 1);
  const guarded = (json) => ({ headers }) => (headers.authorization.endsWith(live) ? { json } : { status: 401, json: {} });
  routes['GET /user'] = guarded({ id: 1, login: 'work' });
  routes['GET /issues'] = guarded([]);
  routes['GET /search/issues'] = guarded({ items: [] });
  routes['POST /login/oauth/access_token'] = ({ form }) => ({ json: { ...provider.rotate(form.refresh_token).json, expires_in: undefined } });
  home.writeProvider('hub', gitHubManifest(url).replace('[oauth]', '[oauth]\nclient_id = "app"'));
  await home.add('hub', 'work', { ...provider.grant('work'), expires_in: undefined });
  await home.run(['sync', 'work']);
  const synced = await home.account('work');
  assert.deepEqual([synced.refreshCount, Boolean(synced.lastSyncAt)], [1, true]);

  live = 'no token at all';
  assert.notEqual((await home.run(['sync', 'work'])).code, 0);
  const refused = await home.account('work');
  assert.deepEqual([refused.status, refused.refreshCount], ['active', 2]);
});

test("a nested token is found through the manifest, and a bot's is never taken for it", async (t) => {
  const world = await startWorld(t, { oauth: 'token_path = "authed_user"' });
  const bot = { access_token: 'bot', refresh_token: 'bot-refresh', token_type: 'bot' };
  assert.equal((await signInWith(world, { ...bot, authed_user: { id: 'U1' } })).state, 'failed');
  await signInWith(world, { ...bot, authed_user: world.provider.grant('acme') });
  assert.equal(await world.token('acme'), accessToken('acme', 0));
  await world.assertAlive('acme');
});

test('a sign-in that brings no refresh token', async (t) => {
  const world = await startWorld(t);
  const bare = (person) => ({ access_token: `bare-${person}`, expires_in: HOUR, id_token: idToken(person) });
  await signInWith(world, { ...world.provider.grant('acme'), id_token: idToken('ann') });

  await t.test("keeps the same person's stored one", async () => {
    const { account, warnings } = await signInWith(world, bare('ann'));
    assert.deepEqual([account.name, warnings], ['acme', []]);
    await world.assertAlive('acme');
  });
  await t.test('keeps the successor of one that is being spent just then', async () => {
    const held = world.provider.hold('acme');
    const refreshing = world.refresh('acme');
    await held.arrival();
    await signInWith(world, bare('ann'));
    held.release();
    await refreshing;
    assert.equal(await world.token('acme'), 'bare-ann');
    await world.assertAlive('acme');
  });
  await t.test("never borrows another person's, and says so now", async () => {
    const { account, warnings } = await signInWith(world, bare('bob'));
    assert.equal(account.hasRefreshToken, false);
    assert.match(warnings.join(), /no refresh token/);
    assert.equal((await must(world.home, 'GET', '/api/accounts')).accounts.length, 2);
  });
});
