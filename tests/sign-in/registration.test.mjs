// Dynamic client registration (RFC 7591), against oidc-provider.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { test } from 'node:test';
import { assertFailed, assertNoAccounts, printedLink, signInByBrowser } from '../cli/common.mjs';
import { Home, PUBLIC_CLIENT, defer, startOidc } from '../support/index.mjs';

async function scene(t, registration = {}) {
  const oidc = await startOidc(t, { registration });
  const home = new Home(t);
  home.writeProvider('acme', `issuer = "${oidc.url}"\n`);
  const clients = [];
  oidc.provider.on('registration_create.success', (context) => clients.push(context.body));
  const signIn = (args, login) => signInByBrowser(home, oidc, args, login);
  const works = async (name) => oidc.accepts(await home.ok(['token', name]));
  return { home, oidc, clients, signIn, works };
}

const guideOf = async (home, wanted) => (await home.json('providers', 'acme')).methods.find(({ method }) => method === wanted);

test('an issuer alone is enough, and the login refreshes after a restart', async (t) => {
  const { home, oidc, clients, signIn, works } = await scene(t);
  const { methods } = await home.json('providers', 'acme');
  assert.deepEqual(methods.filter((it) => it.needsClientId).map((it) => it.method), ['clientCredentials']);
  assert.equal(clients.length, 0, 'a look at the guide registers nothing');

  const { stderr } = await signIn(['connect', 'acme']);
  assert.doesNotMatch(stderr, /must be registered|warning/);
  const [client] = clients;
  assert.deepEqual(
    [client.application_type, client.token_endpoint_auth_method, client.grant_types, client.scope],
    ['native', 'none', ['authorization_code', 'refresh_token'], 'openid email offline_access'],
  );
  await home.killDaemon();
  await home.ok(['refresh', 'acme']);
  assert.deepEqual([oidc.refreshCount, await works('acme')], [1, true]);
  assert.equal((await home.json('disconnect', 'acme')).revocation, 'revoked');
  await home.stopDaemon();
  assert.deepEqual(home.filesContaining(client.registration_access_token), []);
});

test('one registration serves a retry, a second account and a reconnect', async (t) => {
  const { home, oidc, clients, signIn, works } = await scene(t);
  const deny = async (args) => {
    const command = home.spawn(args);
    await oidc.deny(await home.nextOpenedUrl());
    assertFailed(await command.done, 1, /denied/);
  };
  await deny(['connect', 'acme']);
  await signIn(['connect', 'acme']);
  await signIn(['connect', 'acme', '--name', 'other'], 'other');
  await oidc.revokeAll();
  await home.killDaemon();
  await deny(['reconnect', 'acme']);
  await signIn(['reconnect', 'acme']);
  assert.deepEqual([clients.length, await works('acme')], [1, true]);

  await signIn(['reconnect', 'acme', '--scope', 'notes:read']);
  assert.equal(clients.length, 2, 'a wider scope needs another');
  assert.ok((await home.account('acme')).scopes.includes('notes:read'));
});

test('the device flow registers for its own grant', async (t) => {
  const { home, oidc, clients, works } = await scene(t);
  const command = home.spawn(['connect', 'acme', '--device']);
  await oidc.approveDevice((await command.waitFor(/[A-Z]{4}-[A-Z]{4}/, 'stderr'))[0]);
  assert.equal((await command.done).code, 0, command.stderr);
  assert.deepEqual(clients[0].grant_types, ['urn:ietf:params:oauth:grant-type:device_code', 'refresh_token']);
  await home.ok(['refresh', 'acme']);
  assert.ok(await works('acme'));
});

test('a given or preset client id wins, also over a registration that the account has', async (t) => {
  const { home, oidc, clients, signIn } = await scene(t);
  const lastClient = () => new URL(home.openedUrls().at(-1)).searchParams.get('client_id');
  await signIn(['connect', 'acme']);
  await signIn(['connect', 'acme', '--name', 'other', '--client-id', PUBLIC_CLIENT.id], 'other');
  assert.equal(lastClient(), PUBLIC_CLIENT.id);
  await signIn(['reconnect', 'acme']);
  assert.equal(lastClient(), clients[0].client_id);

  home.writeProvider('acme', oidc.manifest());
  await home.ok(['refresh', 'acme']);
  await signIn(['reconnect', 'acme']);
  assert.deepEqual([lastClient(), clients.length], [PUBLIC_CLIENT.id, 1]);
});

for (const isNoticed of [true, false]) {
  test(`Reconnect works when the server has forgotten the client, ${isNoticed ? 'after' : 'before'} a refresh shows it`, async (t) => {
    const { home, clients, signIn, works } = await scene(t);
    await signIn(['connect', 'acme']);
    const { registration_client_uri: address, registration_access_token: token } = clients[0];
    assert.equal((await fetch(address, { method: 'DELETE', headers: { authorization: `Bearer ${token}` } })).status, 204);
    if (isNoticed) assertFailed(await home.run(['refresh', 'acme']), 3, /no longer knows Lanyard's registration.*lanyard reconnect acme/);
    await signIn(['reconnect', 'acme']);
    await home.ok(['refresh', 'acme']);
    assert.deepEqual([clients.length, await works('acme')], [2, true]);
  });
}

test('the registered port is used again, and a client is registered anew when it is taken', async (t) => {
  const { home, clients, signIn } = await scene(t);
  const lastRedirect = () => new URL(home.openedUrls().at(-1)).searchParams.get('redirect_uri');
  await signIn(['connect', 'acme']);
  await home.killDaemon();
  await signIn(['reconnect', 'acme']);
  assert.deepEqual(clients.map((it) => it.redirect_uris), [[lastRedirect()]]);

  await home.killDaemon();
  const squatter = createServer();
  defer(t, () => squatter.close());
  await once(squatter.listen(Number(new URL(lastRedirect()).port), '127.0.0.1'), 'listening');
  await signIn(['reconnect', 'acme']);
  assert.deepEqual(clients[1].redirect_uris, [lastRedirect()]);
});

test('a server that wants an initial token says so, and a client id is then asked for', async (t) => {
  const { home, oidc } = await scene(t, { initialAccessToken: 'only-for-administrators' });
  const command = home.terminal('lanyard connect acme', { env: { NO_COLOR: '1' } });
  await command.waitFor(/initial access token[^]*Redirect URI: [^]*Client id: /, 'stdout');

  assertFailed(await home.run(['connect', 'acme']), 1, /initial access token.*client id/);
  await assertNoAccounts(home);
  const guide = await guideOf(home, 'browser');
  assert.ok(guide.needsClientId && guide.adminRequest.includes(oidc.url));

  command.write(`${PUBLIC_CLIENT.id}\n`);
  await oidc.approve(await printedLink(command, 'stdout'));
  assert.match((await command.done).stdout, /Connected acme/);
});

test('a registration is not taken to another server', async (t) => {
  const { home, signIn } = await scene(t);
  await signIn(['connect', 'acme']);
  const other = await scene(t);
  home.writeProvider('acme', `issuer = "${other.oidc.url}"\n`);
  await signInByBrowser(home, other.oidc, ['connect', 'acme', '--name', 'moved'], 'moved');
  assert.deepEqual([other.clients.length, other.oidc.tokenRequests.length], [1, 1]);
});
