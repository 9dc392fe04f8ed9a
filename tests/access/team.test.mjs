import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startFake, until } from '../support/index.mjs';
import { OWNER, call, grant, listeningHome, manifestAt, must, store, teammate } from './common.mjs';

async function team(t, routes = {}) {
  const home = await listeningHome(t);
  const upstream = await startFake(t, routes);
  home.writeProvider('acme', manifestAt(upstream.url));
  const daemon = await home.startDaemon();
  return { home, upstream, daemon, admin: await teammate(home, 'lead', 'admin'), member: await teammate(home, 'dev', 'member') };
}

const names = async (home, caller) => (await must(home, caller, 'GET', '/api/accounts')).accounts.map(({ name }) => name);

test('lists, items, searches and events hold only what is the caller\'s', async (t) => {
  const { home, admin, member } = await team(t);
  const outsider = await must(home, OWNER, 'POST', '/api/organizations', { name: 'elsewhere', owner: 'boss' });
  const heard = {};
  for (const [who, caller] of Object.entries({ member, outsider })) {
    heard[who] = '';
    const { stream } = await call(home, caller, 'GET', '/api/events');
    stream.on('data', (text) => (heard[who] += text)).on('error', () => {});
  }
  await store(home, admin, 'acme', 'leads-own');
  await store(home, admin, 'acme', 'company', { shared: true });
  await must(home, member, 'POST', '/api/sandbox/connect');
  await must(home, member, 'POST', '/api/accounts/sandbox/sync');

  assert.deepEqual(await names(home, admin), ['company', 'leads-own', 'sandbox']);
  assert.deepEqual(await names(home, member), ['company', 'sandbox']);
  assert.deepEqual(await names(home, outsider), []);
  const elsewhere = await grant(home, member, ['items'], { accounts: [(await store(home, member, 'acme', 'spare')).name] });
  for (const [path, field] of [['/api/items', 'items'], ['/api/items?q=token', 'items'], ['/api/agenda?days=3', 'entries']]) {
    const counts = await Promise.all([member, admin, OWNER, outsider, elsewhere].map(async (caller) => (await must(home, caller, 'GET', path))[field].length));
    assert.deepEqual(counts.map(Boolean), [true, false, false, false, false], path);
  }
  await until('the member to hear of the shared account', () => heard.member.includes('"company"') && heard.member.includes('"spare"'));
  // A stream keeps its order, so once the outsider hears of their own account, nothing earlier is on its way.
  await store(home, outsider, 'acme', 'foreign');
  await until('the outsider to hear of their own account', () => heard.outsider.includes('"foreign"'));
  assert.doesNotMatch(heard.member, /leads-own|"logged"/);
  assert.doesNotMatch(heard.outsider, /company|leads-own|sandbox(?!":false)|spare/);
});

test('nobody gets at a personal account by making a key, taking its name or rising in rank', async (t) => {
  const { home, admin, member } = await team(t);
  await store(home, member, 'acme', 'mine');
  await store(home, admin, 'acme', 'company', { shared: true });
  const key = { name: 'k', abilities: ['token'] };
  for (const [caller, method, path, body, status] of [
    [admin, 'POST', '/api/grants', { ...key, allAccounts: true, user: 'dev' }, 403],
    [admin, 'POST', '/api/pairings', { user: 'dev' }, 403],
    [admin, 'POST', '/api/grants', { ...key, accounts: ['mine'] }, 403],
    [admin, 'POST', '/api/grants', { ...key, allAccounts: true, user: 'owner' }, 403],
    [member, 'POST', '/api/grants', { ...key, accounts: ['company'] }, 403],
    [member, 'POST', '/api/grants', { ...key, abilities: ['act-for-users'], allAccounts: true }, 403],
    [member, 'PUT', '/api/integrations/acme/accounts', { accessToken: 'x', name: 'company', shared: true }, 403],
    [member, 'PUT', '/api/integrations/acme/accounts', { accessToken: 'x', name: 'company' }, 409],
    [admin, 'POST', '/api/users', { name: 'second', role: 'admin' }, 403],
    [admin, 'PATCH', '/api/users/dev', { role: 'admin' }, 403],
    [OWNER, 'DELETE', '/api/users/owner', undefined, 403],
  ]) {
    assert.equal((await call(home, caller, method, path, body)).status, status, `${method} ${path} ${JSON.stringify(body)}`);
  }

  const adminsKey = await grant(home, admin, ['token'], { accounts: ['company'] });
  await must(home, adminsKey, 'GET', '/api/accounts/company/token');
  await home.ok(['user', 'role', 'lead', 'member']);
  assert.equal((await call(home, adminsKey, 'GET', '/api/accounts/company/token')).status, 403, 'a key falls with its user');
});

test('deleting a user revokes their accounts side by side, and a failure blocks nothing', async (t) => {
  // No revocation is answered until all four have arrived, which one at a time would never do.
  let release;
  const allArrived = new Promise((resolve) => (release = resolve));
  const revoke = async ({ form }) => {
    if (upstream.requestsTo('/revoke').length === 4) release();
    await allArrived;
    return { status: form.token.endsWith('broken') ? 500 : 200 };
  };
  const { home, upstream, daemon, admin } = await team(t, { 'POST /revoke': revoke });
  for (const name of ['one', 'two', 'three', 'broken']) await store(home, admin, 'acme', name);
  await store(home, admin, 'acme', 'company', { shared: true });

  assert.equal((await home.run(['user', 'remove', 'lead'])).code, 2, 'it asks first');
  const removal = await home.json('user', 'remove', 'lead', '--yes');
  assert.equal(removal.accounts, 4);
  assert.deepEqual(removal.warnings.map((warning) => warning.split(':')[0]), ['broken']);
  await daemon.waitFor(/broken: The provider could not be told/);
  assert.deepEqual(await names(home, OWNER), ['company']);
  assert.equal((await call(home, admin, 'GET', '/api/health')).status, 401);
});

test('the integration routes create, update, patch and delete, and name each refusal', async (t) => {
  const { home, member } = await team(t, { 'POST /revoke': {} });
  home.writeProvider('broken', 'not toml');
  const at = (method, path, body) => call(home, member, method, `/api/integrations${path}`, body);
  const { integrations } = (await at('GET', '')).body;
  assert.deepEqual(integrations.find(({ id }) => id === 'broken'), { id: 'broken', name: 'broken', description: '', enabled: false });

  const tokens = { accessToken: 'marker-a', refresh_token: 'marker-r', accountId: '7', metadata: { plan: 'pro', seat: 1 } };
  for (const [method, path, body, status] of [
    ['GET', '/acme/accounts', undefined, 404],
    ['POST', '/acme/accounts', '{"accessToken":', 400],
    ['POST', '/acme/accounts', {}, 400],
    ['POST', '/broken/accounts', tokens, 403],
    ['POST', '/unknown/accounts', tokens, 404],
    ['POST', '/acme/accounts', tokens, 201],
    ['POST', '/acme/accounts', tokens, 409],
    ['PUT', '/acme/accounts', { accessToken: 'marker-b' }, 200],
    ['PUT', '/acme/accounts', { accessToken: 'marker-c', accountId: '8' }, 200],
    ['PATCH', '/acme/accounts/7', { status: 'error' }, 400],
    ['PATCH', '/acme/accounts/7', { accessToken: 'x' }, 400],
    ['PATCH', '/acme/accounts/7', { status: 'inactive', metadata: { seat: null } }, 200],
    ['GET', '/acme/accounts/9', undefined, 404],
  ]) {
    const reply = await at(method, path, body);
    assert.equal(reply.status, status, `${method} ${path}: ${reply.text}`);
    assert.doesNotMatch(reply.text, /marker-/);
  }
  const { account, accounts } = (await at('GET', '/acme/accounts')).body;
  assert.equal(account.accountId, '8', 'the default is one that works');
  const { status, metadata, hasRefreshToken } = accounts.find(({ accountId }) => accountId === '7');
  assert.deepEqual({ status, metadata, hasRefreshToken }, { status: 'inactive', metadata: { plan: 'pro' }, hasRefreshToken: true });
  assert.equal((await at('DELETE', `/acme/accounts/${account.id}`)).status, 200);
  assert.equal((await at('DELETE', `/acme/accounts/${account.id}`)).status, 404);
});

test('a grant is stored hashed, expires, and leaves its uses and refusals in the audit log', async (t) => {
  const { home } = await team(t);
  for (const name of ['work', 'private']) await store(home, OWNER, 'acme', name);
  const key = await home.ok(['grant', 'create', 'ci', '--account', 'work', '--can', 'token']);
  const asCi = { env: { LANYARD_URL: home.url, LANYARD_API_KEY: key } };
  for (let use = 0; use < 3; use++) assert.equal(await home.ok(['token', 'work'], asCi), 'marker-access-work');
  assert.match((await home.run(['token', 'private'], asCi)).stderr, /not for that account/);
  assert.deepEqual(home.filesContaining(key), []);

  await home.stopDaemon();
  const uses = {};
  for (const { account, action, allowed, count } of await home.json('audit', '--key', 'ci')) uses[`${action} ${account} ${allowed}`] = (uses[`${action} ${account} ${allowed}`] ?? 0) + count;
  assert.deepEqual(uses, { 'getToken work true': 3, 'getToken private false': 1 });
  assert.ok((await home.json('grant', 'list')).find(({ name }) => name === 'ci').lastUsedAt);

  await home.ok(['disconnect', 'work', '--purge']);
  assert.equal((await call(home, { key }, 'GET', '/api/accounts/private/token')).status, 403, 'an emptied list is not all');
  const brief = await grant(home, OWNER, ['status'], { expiresInSeconds: 1 });
  await until('the key to expire', async () => /expired/.test((await call(home, brief, 'GET', '/api/health')).text), { every: 400 });
});
