// What browsers, providers and impatient users do to a sign-in. tests/cli has the plain paths.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { networkInterfaces } from 'node:os';
import { test } from 'node:test';
import { assertFailed, assertNoAccounts, homeWithOidc } from '../cli/common.mjs';
import { defer, freePort, startFake } from '../support/index.mjs';
import { beginSignIn, idToken, must, outcomeOf, signInWith, startWorld, visit } from './provider.mjs';

async function oidcWorld(t) {
  const world = await homeWithOidc(t);
  await world.home.startDaemon();
  return world;
}

async function grantingWorld(t, options) {
  const world = await startWorld(t, options);
  world.provider.signInReply = { json: world.provider.grant('acme') };
  return world;
}

const withQuery = (address, changes) => {
  const url = new URL(address);
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) url.searchParams.delete(name);
    else url.searchParams.set(name, value);
  }
  return url;
};

test('a callback that is doubled, pasted and reloaded spends its code once', async (t) => {
  const { home, oidc } = await oidcWorld(t);
  const signIn = await beginSignIn(home);
  const redirect = await oidc.consent(signIn.url);
  const paste = must(home, 'POST', `/api/sign-ins/${signIn.id}/redirect`, { url: redirect });
  const pages = [...(await Promise.all([visit(redirect), visit(redirect)])), await visit(redirect)];
  assert.deepEqual(pages.map(({ status }) => status), [200, 200, 200]);
  assert.equal((await paste).signIn.state, 'connected');
  assert.deepEqual([pages[0].headers.get('cache-control'), pages[0].headers.get('referrer-policy')], ['no-store', 'no-referrer']);
  assert.equal(oidc.tokenRequests.length, 1);
  await home.ok(['refresh', 'acme']);
});

test('a code that names another issuer, or none where one is promised, is never spent', async (t) => {
  const { home, oidc } = await oidcWorld(t);
  for (const iss of ['http://127.0.0.1:1', `${oidc.url}/`, null]) {
    const signIn = await beginSignIn(home);
    assert.equal((await visit(withQuery(await oidc.consent(signIn.url), { iss }))).status, 400);
    assert.match((await outcomeOf(home, signIn)).error.message, /issuer/);
  }
  assert.deepEqual(oidc.tokenRequests, []);
  await assertNoAccounts(home);
});

test("sign-ins side by side do not take each other's codes, and both accounts are kept", async (t) => {
  const { home, oidc } = await oidcWorld(t);
  const [first, second] = [await beginSignIn(home), await beginSignIn(home)];
  const redirects = [await oidc.consent(first.url, { login: 'ann' }), await oidc.consent(second.url, { login: 'bob' })];
  assert.equal((await visit(Object.assign(new URL(redirects[0]), { port: second.callback.port }))).status, 400);
  await Promise.all(redirects.map((redirect) => visit(redirect)));
  assert.deepEqual((await home.json('list')).map(({ label }) => label).sort(), ['ann@example.test', 'bob@example.test']);
});

test("a browser's stray requests neither end nor hold up a sign-in", async (t) => {
  const { home, provider } = await grantingWorld(t);
  const { callback, ...signIn } = await beginSignIn(home);
  const preconnection = connect(callback.port, '127.0.0.1').on('error', () => {});
  defer(t, () => preconnection.destroy());
  await once(preconnection, 'connect');
  const strays = [
    [new URL('/favicon.ico', callback)],
    [callback, { method: 'HEAD' }],
    [new URL(callback.pathname, callback)],
    [withQuery(callback, { state: null })],
    [withQuery(callback, { code: null, error: 'access_denied', state: 'stale' })],
    [`${callback}&code=another`],
  ];
  for (const stray of strays) assert.ok((await visit(...stray)).status >= 400, String(stray[0]));
  assert.deepEqual(provider.server.requests, []);

  // Cookies ignore ports, so every local web app's come along.
  assert.equal((await visit(callback, { headers: { cookie: `jar=${'a'.repeat(12_000)}` } })).status, 200);
  assert.equal((await outcomeOf(home, signIn)).state, 'connected');
});

test("a provider's error stays text on the callback's page", async (t) => {
  const { home } = await startWorld(t);
  const { callback } = await beginSignIn(home);
  const { html } = await visit(withQuery(callback, { code: null, error: 'invalid_scope', error_description: '<script>go()</script>' }));
  assert.match(html, /invalid_scope: &lt;script&gt;/);
});

test('a callback to localhost arrives on each loopback that this machine has', async (t) => {
  const { home } = await grantingWorld(t, { oauth: 'redirect_uri = "http://localhost/callback"' });
  const hasIpv6 = Object.values(networkInterfaces()).flat().some(({ address }) => address === '::1');
  if (!hasIpv6) t.diagnostic('This machine has no ::1, so only 127.0.0.1 is tried.');
  for (const hostname of hasIpv6 ? ['127.0.0.1', '[::1]'] : ['127.0.0.1']) {
    const { callback } = await beginSignIn(home);
    assert.equal(callback.hostname, 'localhost');
    assert.equal((await visit(Object.assign(callback, { hostname }))).status, 200);
  }
});

test('a fixed port that another program holds is named, with another way in', async (t) => {
  const other = await startFake(t);
  const { home } = await startWorld(t, { oauth: `redirect_uri = "${other.url}/callback"` });
  assertFailed(await home.run(['connect', 'acme']), 1, new RegExp(`Port ${new URL(other.url).port}\\b[^]*--no-browser`));
});

test('an abandoned sign-in does not keep a fixed port from the next', async (t) => {
  const { home } = await grantingWorld(t, { oauth: `redirect_uri = "http://127.0.0.1:${await freePort()}/callback"` });
  await beginSignIn(home);
  const next = await beginSignIn(home);
  assert.equal((await visit(next.callback)).status, 200);
  assert.equal((await outcomeOf(home, next)).state, 'connected');
});

test('a reconnect', async (t) => {
  const world = await startWorld(t);
  const { home, provider } = world;
  await signInWith(world, { ...provider.grant('acme'), id_token: idToken('ann') });

  await t.test('that is clicked twice leads to the same page, and cancelling it keeps the login', async () => {
    const [first, second] = [await beginSignIn(home, { account: 'acme' }), await beginSignIn(home, { account: 'acme' })];
    assert.equal(first.url, second.url);
    await must(home, 'DELETE', `/api/sign-ins/${first.id}`);
    await world.assertAlive('acme');
  });
  await t.test('as someone else changes nothing', async () => {
    const { error } = await signInWith(world, { ...provider.grant('bob'), id_token: idToken('bob') }, { account: 'acme' });
    assert.match(error.message, /That is bob, but acme is ann/);
    await world.assertAlive('acme');
  });
  await t.test('whose code is refused keeps the login', async () => {
    const { error } = await signInWith(world, { error: 'invalid_grant', error_description: 'marker-code is old' }, { account: 'acme' });
    assert.equal(error.code, 'sign_in_failed');
    assert.doesNotMatch(error.message, /marker-code/);
    await world.assertAlive('acme');
  });
});

test('a code is sent again after a rate limit, but not when it may be spent', async (t) => {
  const { home, provider } = await startWorld(t);
  for (const [fault, state, requests] of [[{ status: 429 }, 'connected', 2], ['reset', 'failed', 1]]) {
    const replies = [fault, { json: provider.grant('acme') }];
    provider.signInReply = () => replies.shift();
    const signIn = await beginSignIn(home);
    await visit(signIn.callback);
    assert.deepEqual([(await outcomeOf(home, signIn)).state, 2 - replies.length], [state, requests]);
  }
});

test('scopes that the user unticked are named', async (t) => {
  const world = await startWorld(t, { oauth: 'scopes = ["read", "write"]' });
  const { account, warnings } = await signInWith(world, { ...world.provider.grant('acme'), scope: 'read' });
  assert.deepEqual(account.scopes, ['read']);
  assert.match(warnings.join(), /Not granted: write/);
});

test('the device flow', { concurrency: true }, async (t) => {
  const refusal = (error, status = 400) => ({ status, json: { error } });
  async function poll(t, replies, offer) {
    const { home, provider } = await startWorld(t);
    const json = { device_code: 'd', user_code: 'ABCD', verification_url: provider.server.url, interval: '1', ...offer };
    provider.server.routes['POST /device'] = { json };
    const times = [];
    provider.signInReply = () => replies[times.push(Date.now()) - 1] ?? { json: provider.grant('acme') };
    const { body } = await home.call('POST', '/api/sign-ins', { provider: 'acme', method: 'device' });
    return { ...(body.ok ? await outcomeOf(home, body.signIn) : body), times };
  }
  await Promise.all([
    t.test('adds five seconds at slow_down', async (t) => {
      const { state, times } = await poll(t, [refusal('slow_down')]);
      assert.equal(state, 'connected');
      assert.ok(times[1] - times[0] >= 5900);
    }),
    t.test('outlasts an outage, and reads an error under HTTP 200', async (t) => {
      const { state, times } = await poll(t, [refusal('authorization_pending', 200), 'reset', { status: 503 }]);
      assert.deepEqual([state, times.length], ['connected', 4]);
    }),
    ...[['access_denied', /denied/], ['expired_token', /expired/]].map(([error, message]) =>
      t.test(`ends at ${error}`, async (t) => assert.match((await poll(t, [refusal(error)])).error.message, message)),
    ),
    t.test("ends when the code's life does", async (t) => {
      const { error } = await poll(t, Array(9).fill(refusal('authorization_pending')), { expires_in: 2 });
      assert.match(error.message, /timed out/);
    }),
    t.test('refuses a page that is no web address', async (t) => {
      const { ok, times } = await poll(t, [], { verification_url: 'javascript:go()' });
      assert.deepEqual([ok, times], [false, []]);
    }),
  ]);
});
