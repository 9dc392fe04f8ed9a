// Servers that answer a registration otherwise than they were asked.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertFailed, assertNoAccounts } from '../cli/common.mjs';
import { Home, startFake } from '../support/index.mjs';

const SECRET = 'marker-registered-secret';
const MANAGING_TOKEN = 'marker-managing-token';

/** `granted` is what the server changes in a registration. */
async function scene(t, granted = {}, document = {}) {
  const fake = await startFake(t);
  const endpoints = { authorization_endpoint: `${fake.url}/authorize`, token_endpoint: `${fake.url}/token`, revocation_endpoint: `${fake.url}/revoke` };
  const count = () => fake.requestsTo('/register').length;
  const refused = { status: 400, json: { error: 'invalid_grant' } };
  Object.assign(fake.routes, {
    'GET /.well-known/openid-configuration': { json: { issuer: fake.url, ...endpoints, ...document } },
    // Only this document names the endpoint.
    'GET /.well-known/oauth-authorization-server': { json: { issuer: fake.url, registration_endpoint: `${fake.url}/register` } },
    'POST /register': ({ body }) => ({ status: 201, json: { ...JSON.parse(body), client_id: `c${count()}`, registration_access_token: MANAGING_TOKEN, ...granted } }),
    'POST /token': ({ form }) => (form.code || form.refresh_token === 'r' ? { json: { access_token: 'a', refresh_token: 'r', expires_in: 3600 } } : refused),
    'POST /revoke': {},
  });
  const home = new Home(t);
  home.writeProvider('acme', `issuer = "${fake.url}"\n[oauth]\nscopes = ["mail", "calendars"]\n`);
  const signIn = async (verb = 'connect') => {
    const command = home.spawn([verb, 'acme']);
    const asked = Object.fromEntries(new URL(await home.nextOpenedUrl()).searchParams);
    await (await fetch(`${asked.redirect_uri}?code=c&state=${asked.state}`)).text();
    const { code, stderr } = await command.done;
    assert.equal(code, 0, stderr);
    return { asked, stderr };
  };
  return { home, fake, signIn, count };
}

const BASIC = [`Basic ${btoa(`c1:${SECRET}`)}`, undefined];
for (const [method, expected] of [
  ['client_secret_basic', BASIC],
  ['client_secret_post', [undefined, SECRET]],
  [undefined, BASIC],
  ['none', [undefined, undefined]],
]) {
  test(`a secret that comes with the method ${method} is sent accordingly, and is in no file`, async (t) => {
    const { home, fake, signIn, count } = await scene(t, { client_secret: SECRET, token_endpoint_auth_method: method });
    await signIn();
    await home.stopDaemon();
    await home.ok(['refresh', 'acme']);
    await signIn('reconnect');
    const shown = await home.ok(['show', 'acme', '--json']);
    await home.ok(['disconnect', 'acme']);
    const sent = [...fake.requestsTo('/token'), ...fake.requestsTo('/revoke')];
    assert.deepEqual(sent.map(({ headers, form }) => [headers.authorization, form.client_secret]), Array(5).fill(expected));
    assert.equal(count(), 1);
    const logs = await home.ok(['logs', '--json']);
    assert.match(logs, /"registration"/);
    assert.doesNotMatch(logs + shown, /marker-/);
    await home.stopDaemon();
    assert.deepEqual([SECRET, MANAGING_TOKEN].flatMap((secret) => home.filesContaining(secret)), []);
  });
}

test('a server is asked only for what it lists', async (t) => {
  const document = { token_endpoint_auth_methods_supported: ['client_secret_post'], grant_types_supported: ['authorization_code'] };
  const { fake, signIn } = await scene(t, {}, document);
  await signIn();
  const asked = JSON.parse(fake.requestsTo('/register')[0].body);
  assert.deepEqual([asked.token_endpoint_auth_method, asked.grant_types], ['client_secret_post', ['authorization_code']]);
});

test('a redirect that comes back as localhost with no port is used, on any port', async (t) => {
  const { signIn, count } = await scene(t, { redirect_uris: ['http://localhost/callback'] });
  for (const verb of ['connect', 'reconnect']) assert.match((await signIn(verb)).asked.redirect_uri, /^http:\/\/localhost:\d+\/callback$/);
  assert.equal(count(), 1);
});

test('scopes that the registration leaves out are not asked for, and are named', async (t) => {
  const { signIn } = await scene(t, { scope: 'mail' });
  const { asked, stderr } = await signIn();
  assert.equal(asked.scope, 'mail');
  assert.match(stderr, /Not granted: calendars/);
});

test('a secret that runs out is announced, and is not used for a new sign-in', async (t) => {
  const soon = Math.floor(Date.now() / 1000) + 3600;
  const { signIn } = await scene(t, { client_secret: SECRET, token_endpoint_auth_method: 'client_secret_basic', client_secret_expires_at: soon });
  assert.match((await signIn()).stderr, /ends Lanyard's registration on \d{4}-/);
  assert.equal((await signIn('reconnect')).asked.client_id, 'c2');
});

test('a client for which the browser never came back is replaced at the next try', async (t) => {
  const { home, signIn } = await scene(t);
  await signIn();
  const { signIn: stuck } = (await home.call('POST', '/api/sign-ins', { account: 'acme' })).body;
  assert.match(stuck.url, /client_id=c1/);
  await home.call('DELETE', `/api/sign-ins/${stuck.id}`);
  assert.equal((await signIn('reconnect')).asked.client_id, 'c2');
});

test('a registration that cannot be used says why, and only a refusal leads to asking for a client id', async (t) => {
  const { home, fake } = await scene(t);
  for (const [reply, code, message] of [
    [{ status: 503 }, 5, /Try again later/],
    [{ status: 429 }, 5, /rate limit/],
    [{ body: '<html>Log in to the Wi-Fi' }, 5, /not JSON/],
    [{ status: 400, json: { error: 'invalid_redirect_uri', error_description: 'No loopback' } }, 1, /invalid_redirect_uri: No loopback.*client id/],
    [{ status: 201, json: { client_id: 'c', token_endpoint_auth_method: 'private_key_jwt' } }, 1, /private_key_jwt, which Lanyard cannot use/],
    [{ status: 201, json: { client_id: 'c', redirect_uris: ['https://app.example.test/back'] } }, 1, /does not lead to this computer/],
    [{ status: 201, json: {} }, 1, /no client id/],
  ]) {
    fake.routes['POST /register'] = reply;
    assertFailed(await home.run(['connect', 'acme']), code, message);
    assert.equal((await home.json('providers', 'acme')).methods[0].needsClientId, code === 1);
  }
  await assertNoAccounts(home);
  assert.deepEqual(home.openedUrls(), []);
});
