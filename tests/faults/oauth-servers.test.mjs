// What other people's OAuth servers demand. tests/servers/ has two real ones.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { test } from 'node:test';
import { assertFailed, printedLink } from '../cli/common.mjs';
import { defer, freePort, until } from '../support/index.mjs';
import { REJECTION, beginSignIn, jwt, must, outcomeOf, signInWith, startWorld, visit } from './provider.mjs';

const TOKENS = { access_token: 'marker-at', refresh_token: 'marker-rt.work.0', expires_in: 3600 };
const OPENID = '/.well-known/openid-configuration';
const asked = (signIn, name) => new URL(signIn.url).searchParams.get(name);
const tokenForms = ({ server }) => server.requestsTo('/token').map(({ form }) => form);

/** A world whose provider is found by discovery, at `path`. */
async function issuerWorld(t, document = {}, { oauth = '', path = '' } = {}) {
  const world = await startWorld(t);
  const { url, routes } = world.provider.server;
  const standard = { issuer: url + path, authorization_endpoint: `${url}/authorize`, token_endpoint: `${url}/token` };
  routes[`GET ${path}${OPENID}`] = { json: { ...standard, ...(typeof document === 'function' ? document(url) : document) } };
  world.home.writeProvider('acme', `[oauth]\nissuer = "${url}${path}"\nclient_id = "app"\n${oauth}`);
  return world;
}

test('a nonce goes with openid, and an ID token with another is refused', async (t) => {
  const { home, provider } = await issuerWorld(t);
  const signInAnswering = async (nonceFor) => {
    const signIn = await beginSignIn(home);
    assert.match(asked(signIn, 'nonce') ?? '', /^[\w-]{32,}$/);
    provider.signInReply = { json: { ...TOKENS, id_token: jwt({ sub: 'ann', nonce: nonceFor(asked(signIn, 'nonce')) }) } };
    await visit(signIn.callback);
    return outcomeOf(home, signIn);
  };
  assert.match((await signInAnswering(() => 'of another sign-in')).error.message, /nonce/);
  assert.deepEqual(await home.json('list'), []);
  assert.equal((await signInAnswering((ours) => ours)).state, 'connected');
});

for (const [title, advertised, oauth, expected] of [
  ['the default scopes are cut to those advertised', ['read', 'openid'], '', 'openid'],
  ['a server that advertises none of the defaults is asked for no scope', ['api'], '', null],
  ['a server that advertises nothing is asked for all the defaults', undefined, '', 'openid email offline_access'],
  ['stated scopes are never cut', ['openid'], 'scopes = ["openid", "notes"]', 'openid notes'],
  ['an empty list of scopes means none', ['openid'], 'scopes = []', null],
]) {
  test(title, async (t) => {
    const { home } = await issuerWorld(t, { scopes_supported: advertised }, { oauth });
    assert.equal(asked(await beginSignIn(home), 'scope'), expected);
  });
}

test('only the ways to sign in that the issuer has are offered, whichever document names them', async (t) => {
  const { home, provider } = await issuerWorld(t, { grant_types_supported: ['authorization_code'] });
  const offered = async () => (await home.json('providers')).find(({ id }) => id === 'acme').methods.map(({ method }) => method);
  assert.deepEqual(await offered(), ['browser', 'token']);
  const { url, routes } = provider.server;
  routes['GET /.well-known/oauth-authorization-server'] = { json: { issuer: url, device_authorization_endpoint: `${url}/device` } };
  await home.ok(['daemon', 'restart']);
  assert.deepEqual(await offered(), ['browser', 'device', 'token']);
});

test('an issuer of many tenants works, and one that names another host gets advice that can be followed', async (t) => {
  const world = await issuerWorld(t, (url) => ({ issuer: `${url}/{tenantid}/v2.0` }), { path: '/common/v2.0' });
  const { home, provider } = world;
  provider.signInReply = { json: TOKENS };
  const signIn = await beginSignIn(home);
  signIn.callback.searchParams.set('iss', `${provider.server.url}/tenant-7/v2.0`);
  await visit(signIn.callback);
  assert.equal((await outcomeOf(home, signIn)).state, 'connected');

  provider.server.routes[`GET /common/v2.0${OPENID}`].json.issuer = 'https://{tenant}.example.test/v2.0';
  await home.ok(['daemon', 'restart']);
  assertFailed(await home.run(['connect', 'acme']), 1, /set `authorize_url` and `token_url` in place of `issuer`/);
});

for (const [title, reply] of [
  ['an empty 400', { status: 400, body: '' }],
  ['a 401 with a code that nobody knows', { status: 401, json: { error: 'no_way' } }],
]) {
  test(`a refresh token that keeps getting ${title} is kept, and a new sign-in is offered`, async (t) => {
    const { home, provider, add, refresh, show, assertAlive } = await startWorld(t);
    await add('work');
    provider.script('work', reply);
    await refresh('work');
    assert.equal((await show('work')).status, 'active');
    for (let repeat = 0; repeat < 4; repeat++) await refresh('work');
    const { status, condition, mayNeedSignIn, hasRefreshToken, lastError } = await show('work');
    assert.deepEqual([status, condition, mayNeedSignIn, hasRefreshToken], ['error', null, true, true]);
    assert.match(lastError, /keeps refusing.*Reconnect/);
    assertFailed(await home.run(['refresh', 'work']), 3, /keeps refusing/);
    provider.mend('work');
    await assertAlive('work');
  });
}

test('words that name a dead token end the login, and words that name the client do not', async (t) => {
  const { provider, add, refresh, show } = await startWorld(t);
  for (const [error, error_description, status] of [
    ['unauthorized_client', 'token was already used', 'revoked'],
    ['invalid_request', 'The refresh token has expired', 'revoked'],
    ['unauthorized_client', 'invalid empty client secret', 'error'],
    ['invalid_client', 'The token for this client has expired', 'error'],
  ]) {
    await add('work');
    provider.script('work', { status: 400, json: { error, error_description } });
    await refresh('work');
    assert.equal((await show('work')).status, status, error_description);
  }
});

test('a disconnect revokes the tokens of earlier sign-ins too, or says that it could not', async (t) => {
  const world = await startWorld(t);
  const { home, provider } = world;
  const revoked = () => provider.server.requestsTo('/revoke').map(({ form }) => form.token).sort();
  const signInAs = (serial, request) => signInWith(world, { ...TOKENS, refresh_token: `rt-${serial}` }, request);
  await signInAs(1);
  await signInAs(2, { account: 'acme' });
  await home.ok(['key', 'rotate']);
  await signInAs(3, { account: 'acme' });
  assert.deepEqual(revoked(), []);
  assert.equal((await home.json('disconnect', 'acme')).revocation, 'revoked');
  assert.deepEqual(revoked(), ['rt-1', 'rt-2', 'rt-3']);

  await signInAs(4, { account: 'acme' });
  await signInAs(5, { account: 'acme' });
  provider.server.routes['POST /revoke'] = ({ form }) => (form.token === 'rt-4' ? { status: 503 } : { json: {} });
  const { revocation, note } = await home.json('disconnect', 'acme');
  assert.equal(revocation, 'failed');
  assert.match(note, /not those of 1 earlier sign-in/);
});

test('the address to register is shown before the wait, during it, and at its end', async (t) => {
  const { home } = await startWorld(t, { config: '[network]\nsign_in_timeout_seconds = 3' });
  const { stderr } = await home.run(['connect', 'acme']);
  const address = String.raw`http://127\.0\.0\.1:\d+/callback`;
  assert.match(stderr, new RegExp(`back to ${address}[^]*Still waiting.*register ${address}[^]*timed out.*register ${address}.*redirect_uri`));
});

test('a secret that is sent the wrong way names the key that mends it', async (t) => {
  const { home, provider } = await startWorld(t);
  provider.signInReply = ({ form }) => (form.client_secret ? { json: TOKENS } : { status: 401, json: { error: 'invalid_client' } });
  const connect = () => home.run(['connect', 'acme', '--client-credentials', '--client-secret-stdin'], { stdin: 'marker-secret' });
  assertFailed(await connect(), 1, /client_auth = "body"/);
  home.writeProvider('acme', provider.manifest({ oauth: 'client_auth = "body"' }));
  assert.equal((await connect()).code, 0);
});

test('permissions claim to be complete only where the manifest explains them', async (t) => {
  const world = await startWorld(t, { oauth: 'scopes = ["openid"]' });
  await signInWith(world, TOKENS);
  assert.match(await world.home.ok(['show', 'acme']), /may let the token do more/);
  world.home.writeProvider('acme', world.provider.manifest({ oauth: 'scopes = ["openid"]\n[permissions]\nopenid = "Know you"' }));
  assert.doesNotMatch(await world.home.ok(['show', 'acme']), /may let the token do more/);
});

test('token_params go with every token request, and with no revocation', async (t) => {
  const world = await startWorld(t, { oauth: 'token_params = { resource = "https://api.example.test/?a=1&b" }' });
  const { home, provider } = world;
  await signInWith(world, provider.grant('acme'));
  await world.assertAlive('acme');
  await home.ok(['connect', 'acme', '--name', 'robot', '--client-credentials', '--client-secret-stdin'], { stdin: 'secret' });
  assert.deepEqual(
    tokenForms(provider).map(({ grant_type, resource }) => [grant_type, resource]),
    ['authorization_code', 'refresh_token', 'client_credentials'].map((grant) => [grant, 'https://api.example.test/?a=1&b']),
  );
  await home.ok(['disconnect', 'acme']);
  assert.deepEqual(provider.server.requestsTo('/revoke').map(({ form }) => form.resource), [undefined]);
});

test('a renewal and a reconnect ask as the sign-in did, and not for what it was granted', async (t) => {
  const world = await startWorld(t);
  const { home, provider } = world;
  const granted = { access_token: 'marker-at', expires_in: 3600, scope: 'api' };
  provider.signInReply = ({ form }) => (form.scope ? { status: 400, json: { error: 'invalid_scope' } } : { json: granted });
  await home.ok(['connect', 'acme', '--name', 'robot', '--client-credentials', '--client-secret-stdin'], { stdin: 'secret' });
  await home.ok(['refresh', 'robot']);
  assert.deepEqual(tokenForms(provider).map(({ scope }) => scope), [undefined, undefined]);

  await signInWith(world, granted, { provider: 'acme', name: 'person', scopes: ['extra'] });
  assert.equal(asked(await beginSignIn(home, { account: 'person' }), 'scope'), 'extra');
});

test('scopes are compared exactly, unless the manifest says how they are alike', async (t) => {
  const world = await startWorld(t, { oauth: 'scopes = ["orders/read", "billing/read", "Notes", "notes"]' });
  assert.equal(asked(await beginSignIn(world.home), 'scope'), 'orders/read billing/read Notes notes');
  assert.match((await signInWith(world, { ...TOKENS, scope: 'orders/read Notes notes' })).warnings.join(), /Not granted: billing\/read\./);

  const alike = 'scopes = ["Mail.Read"]\nscope_prefixes = ["https://api.example.test/"]\nscopes_ignore_case = true';
  world.home.writeProvider('acme', world.provider.manifest({ oauth: alike }));
  assert.deepEqual((await signInWith(world, { ...TOKENS, scope: 'https://api.example.test/mail.read' })).warnings, []);
});

/** Starts a device sign-in whose polls get `answer`. */
async function deviceSignIn({ home, provider }, answer, more = {}) {
  const reply = { device_code: 'marker-device', user_code: 'ABCD', verification_uri: `${provider.server.url}/verify`, interval: 1, ...more };
  provider.server.routes['POST /device'] = { json: reply };
  provider.signInReply = answer;
  return outcomeOf(home, (await must(home, 'POST', '/api/sign-ins', { provider: 'acme', method: 'device' })).signIn);
}

test('the device flow proves its challenge, unless pkce is off', async (t) => {
  const world = await startWorld(t);
  const challenges = () => world.provider.server.requestsTo('/device').map(({ form }) => form.code_challenge);
  const proves = ({ form }) => createHash('sha256').update(form.code_verifier ?? '').digest('base64url') === challenges()[0];
  assert.equal((await deviceSignIn(world, (request) => (proves(request) ? { json: TOKENS } : REJECTION))).state, 'connected');
  world.home.writeProvider('acme', world.provider.manifest({ oauth: 'pkce = false' }));
  await deviceSignIn(world, { json: TOKENS });
  assert.deepEqual([challenges()[1], tokenForms(world.provider)[1].code_verifier], [undefined, undefined]);
});

test('device polls leave a margin for a fast clock, and a code that runs out on slow_down says why', async (t) => {
  const world = await startWorld(t);
  const polls = [];
  const strict = () => {
    polls.push(performance.now());
    // A late poll cannot fail this: only one that comes early by a server whose clock is a tenth slower.
    if (polls.length === 1) return { status: 400, json: { error: 'authorization_pending' } };
    return polls[1] - polls[0] >= 1100 ? { json: TOKENS } : REJECTION;
  };
  assert.equal((await deviceSignIn(world, strict)).state, 'connected');
  const { error } = await deviceSignIn(world, { status: 400, json: { error: 'slow_down' } }, { expires_in: 4 });
  assert.match(error.message, /slow_down.*clock may run fast/);
});

test('a code that comes as a posted form is taken, once and only with its state', async (t) => {
  const { home, provider } = await startWorld(t, { oauth: 'authorize_params = { response_mode = "form_post" }' });
  provider.signInReply = { json: TOKENS };
  const signIn = await beginSignIn(home);
  const post = (body) => visit(signIn.callback.origin + signIn.callback.pathname, { method: 'POST', body });
  assert.equal((await post(new URLSearchParams({ code: 'planted', state: 'other' }))).status, 400);
  assert.equal((await post(signIn.callback.searchParams)).status, 200);
  assert.equal((await post(signIn.callback.searchParams)).status, 200);
  assert.deepEqual(tokenForms(provider).map(({ code }) => code), ['marker-code']);
});

async function connectByPaste({ home, provider }, flags, redirect) {
  provider.signInReply = { json: TOKENS };
  const command = home.spawn(['connect', 'acme', ...flags]);
  const query = new URL(await printedLink(command)).searchParams;
  assert.equal(query.get('redirect_uri'), redirect);
  await command.waitFor(/Paste that page's address/);
  command.write(`${redirect}?code=marker-code&state=${query.get('state')}\n`);
  assert.equal((await command.done).code, 0, command.stderr);
}

test('an https redirect to loopback ends by a paste', async (t) => {
  const redirect = `https://localhost:${await freePort()}/`;
  await connectByPaste(await startWorld(t, { oauth: `redirect_uri = "${redirect}"` }), [], redirect);
});

test('while the fixed port is taken, --no-browser still takes a paste, and the refusal of others says so', async (t) => {
  const squatter = createServer().listen(await freePort(), '127.0.0.1');
  defer(t, () => squatter.close());
  await once(squatter, 'listening');
  const redirect = `http://127.0.0.1:${squatter.address().port}/callback`;
  const world = await startWorld(t, { oauth: `redirect_uri = "${redirect}"` });
  assertFailed(await world.home.run(['connect', 'acme']), 1, /cannot be used.*--no-browser/);
  await connectByPaste(world, ['--no-browser'], redirect);
});

test('two organisations sign in on one fixed port at once, and the port is free afterwards', async (t) => {
  const port = await freePort();
  const { home, provider } = await startWorld(t, { oauth: `redirect_uri = "http://127.0.0.1:${port}/callback"` });
  provider.signInReply = { json: TOKENS };
  const { key } = await must(home, 'POST', '/api/organizations', { name: 'other', owner: 'boss' });
  const first = await beginSignIn(home);
  const second = home.spawn(['connect', 'acme'], { env: { LANYARD_API_KEY: key } });
  const state = new URL(await printedLink(second)).searchParams.get('state');
  assert.equal((await visit(first.callback)).status, 200);
  assert.equal((await visit(`http://127.0.0.1:${port}/callback?code=second&state=${state}`)).status, 200);
  assert.deepEqual([(await outcomeOf(home, first)).state, (await second.done).code], ['connected', 0]);
  await until('the port to be freed', () => visit(first.callback).then(() => false, () => true));
});

test('an access token past the limit is named, at a sign-in and at a refresh, which keeps the login', async (t) => {
  const world = await startWorld(t);
  const access_token = 'a'.repeat(65 << 10);
  assert.match((await signInWith(world, { access_token })).error.message, /limit of 64 KiB/);
  await world.add('work');
  world.provider.once('work', (rotate) => ({ json: { ...rotate().json, access_token } }));
  assert.match((await world.refresh('work')).error.message, /limit of 64 KiB/);
  await world.assertAlive('work');
});
