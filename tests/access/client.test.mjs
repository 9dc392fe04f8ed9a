// The TypeScript package, as built, against the real daemon.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Lanyard, integrateStorage } from '../../packages/client/dist/index.js';
import { startFake } from '../support/index.mjs';
import { OWNER, grant, listeningHome, manifestAt } from './common.mjs';

async function scene(t) {
  const home = await listeningHome(t);
  const upstream = await startFake(t, { 'POST /token': { json: { access_token: 'refreshed', expires_in: 600 } }, 'POST /revoke': {} });
  home.writeProvider('acme', manifestAt(upstream.url));
  await home.startDaemon();
  const withKey = async (...more) => new Lanyard({ url: home.url, key: (await grant(home, OWNER, ['status', 'manage', 'token', ...more])).key });
  return { home, upstream, withKey };
}

test('an account is stored, listed, paused, refreshed and disconnected', async (t) => {
  const { upstream, withKey } = await scene(t);
  const lanyard = await withKey();
  assert.equal(await lanyard.getByProvider('acme'), undefined);
  assert.equal(await lanyard.getTokens('acme'), undefined);

  const { id } = await lanyard.upsert('acme', { accessToken: 'stale', refreshToken: 'spend-once', expiresIn: -1, scopes: ['read'] });
  assert.deepEqual((await lanyard.list()).map((account) => account.id), [id]);
  const tokens = await lanyard.getTokens('acme');
  assert.deepEqual([tokens.accessToken, tokens.scopes, tokens.refreshToken], ['refreshed', ['read'], undefined]);
  await assert.rejects(lanyard.getTokens('acme', { withRefreshToken: true }), { code: 'forbidden', status: 403 });
  assert.equal((await (await withKey('refresh-token')).getTokens('acme', { accountId: id, withRefreshToken: true })).refreshToken, 'spend-once');

  assert.equal((await lanyard.updateStatus('acme', 'inactive')).status, 'inactive');
  await assert.rejects(lanyard.getTokens('acme'), { code: 'paused' });
  assert.equal((await lanyard.disconnect('acme', id)).hasRefreshToken, false);
  assert.equal(upstream.requestsTo('/revoke')[0].form.token, 'spend-once');
});

test('it connects by socket and by TLS, and says when the daemon is gone', async (t) => {
  const { home } = await scene(t);
  const { key } = await grant(home, OWNER, ['status']);
  const url = home.url.replace('http', 'https');
  const local = new Lanyard({ socketPath: home.socket });
  await local.upsert('acme', { accessToken: 'a' });
  const secure = new Lanyard({ url, key, ca: readFileSync(join(home.path, 'api-certificate.pem'), 'utf8') });
  assert.equal((await secure.listByProvider('acme')).length, 1);
  await assert.rejects(new Lanyard({ url, key }).list(), { code: 'daemon_unreachable' });
  assert.throws(() => new Lanyard({ url: 'http://vault.example', key }), /https/);
  await home.stopDaemon();
  await assert.rejects(local.list(), { code: 'daemon_unreachable' });
});

test('the Integrate callbacks keep each user\'s tokens apart', async (t) => {
  const { home, upstream, withKey } = await scene(t);
  const { getProviderToken, setProviderToken, removeProviderToken } = integrateStorage(await withKey('act-for-users'));
  const contexts = [undefined, { userId: 'owner' }, { userId: 'ü/1' }, { userId: 'ü/1', organizationId: 'shop' }];
  const data = (index) => ({ accessToken: `token-${index}`, tokenType: 'Bearer', expiresIn: 3600, scopes: ['read'] });
  const read = () => Promise.all(contexts.map(async (context) => (await getProviderToken('acme', context))?.accessToken));
  assert.deepEqual(await read(), Array(4).fill(undefined));

  for (const index of [9, 0]) await Promise.all(contexts.map((context, at) => setProviderToken('acme', data(index + at), context)));
  assert.deepEqual(await read(), ['token-0', 'token-1', 'token-2', 'token-3']);
  const { expiresIn, expiresAt, ...rest } = await getProviderToken('acme', contexts[1]);
  assert.deepEqual(rest, { accessToken: 'token-1', tokenType: 'Bearer', scopes: ['read'] });
  assert.ok(expiresIn > 3000 && expiresIn <= 3600 && Date.parse(expiresAt) > Date.now());
  assert.equal((await home.json('list')).length, 1, "the app's users stay out of the owner's list");

  await setProviderToken('acme', null, contexts[1]);
  for (let time = 0; time < 2; time++) await removeProviderToken('acme', contexts[2]);
  assert.deepEqual(await read(), ['token-0', undefined, undefined, 'token-3']);

  upstream.routes['POST /token'] = { status: 503 };
  await setProviderToken('acme', { ...data(5), refreshToken: 'r', expiresAt: '2020-01-01T00:00:00Z' }, contexts[3]);
  await assert.rejects(getProviderToken('acme', contexts[3]), { code: 'provider_unreachable' });
  upstream.routes['POST /token'] = { status: 400, json: { error: 'invalid_grant' } };
  assert.equal(await getProviderToken('acme', contexts[3]), undefined);

  await assert.rejects(getProviderToken('acme', {}), /no userId/);
  await assert.rejects(integrateStorage(await withKey()).getProviderToken('acme', contexts[1]), { code: 'forbidden' });
});
