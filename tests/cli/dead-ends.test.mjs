// A sign-in that cannot go on says what will help.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Home, startFake } from '../support/index.mjs';

async function homeWith(t, ...ids) {
  const home = new Home(t);
  const server = await startFake(t, {
    'POST /token': { json: { access_token: 'access', token_type: 'bearer', refresh_token: 'refresh', expires_in: 3600 } },
    'GET /oauth2/v2/userinfo': { json: { id: '1', email: 'ann@example.test' } },
  });
  for (const id of ids) home.writeProvider(id, `[api]\nbase_url = "${server.url}/api"\n[oauth]\ntoken_url = "${server.url}/token"`);
  await home.startDaemon();
  /** Starts a sign-in, and has the browser come back with this query. */
  async function signIn(request, answer) {
    const { id, url } = (await home.call('POST', '/api/sign-ins', { method: 'browser', sync: ['none'], ...request })).body.signIn;
    const { state, redirect_uri } = Object.fromEntries(new URL(url).searchParams);
    await home.call('POST', `/api/sign-ins/${id}/redirect`, { url: `${redirect_uri}?${new URLSearchParams({ state, ...answer })}` });
    return (await home.call('GET', `/api/sign-ins/${id}?wait=true`)).body.signIn;
  }
  return { home, server, signIn };
}

test('consent that only an administrator can give comes with a request to copy', async (t) => {
  const { signIn } = await homeWith(t, 'outlook');
  const { error } = await signIn({ provider: 'outlook', clientId: 'app-7' }, { error: 'access_denied', error_description: 'AADSTS90094: Admin consent is required.' });
  assert.match(error.message, /^An administrator must approve.*admin consent to the app app-7/);
  assert.doesNotMatch(error.message, /allow access/);
});

test("an email address is not taken for a client id, and Gmail's client serves Calendar too", async (t) => {
  const { home, server, signIn } = await homeWith(t, 'gmail', 'google');
  assert.match((await home.run(['connect', 'gmail', '--no-browser', '--client-id', 'ann@example.test'])).stderr, /is an email address/);

  assert.equal((await signIn({ provider: 'gmail', clientId: 'app-7', clientSecret: 'its-secret' }, { code: 'one' })).state, 'connected');
  const [{ needsClientId, needsClientSecret }] = (await home.json('providers', 'google')).methods;
  assert.deepEqual([needsClientId, needsClientSecret], [false, false]);
  assert.equal((await signIn({ provider: 'google' }, { code: 'two' })).state, 'connected');
  const { client_id, client_secret } = server.requestsTo('/token').at(-1).form;
  assert.deepEqual([client_id, client_secret], ['app-7', 'its-secret']);
});
