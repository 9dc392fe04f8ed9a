// Tokens whose life the provider does not state, and refusals that are not what they seem.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertFailed } from '../cli/common.mjs';
import { gitHubManifest, until } from '../support/index.mjs';
import { DAY, HOUR, MINUTE, movableClock } from './clock.mjs';
import { accessToken, jwt, signInWith, startWorld } from './provider.mjs';

const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;
const lifeOf = ({ expiresAt, lastRefreshAt }) => Math.round((Date.parse(expiresAt) - Date.parse(lastRefreshAt)) / 60_000) * MINUTE;

async function worldWithClock(t, options) {
  const clock = movableClock(t);
  return { clock, ...(await startWorld(t, { ...options, env: clock.env })) };
}

test("a JWT's exp stands in for a missing expiry, however the token came", async (t) => {
  const world = await worldWithClock(t);
  const { home, provider, clock, token } = world;
  const access_token = jwt({ exp: inSeconds(10 * MINUTE) });
  await signInWith(world, { ...provider.grant('acme'), access_token, expires_in: undefined });
  await world.add('added', { access_token });
  await home.ok(['connect', 'acme', '--name', 'pasted', '--token-stdin'], { stdin: access_token });
  assertFailed(await home.run(['connect', 'acme', '--token-stdin'], { stdin: jwt({ exp: inSeconds(-5) }) }), 1, /has expired/);

  clock.set(11 * MINUTE);
  assert.equal(await token('acme'), accessToken('acme', 1));
  for (const name of ['added', 'pasted']) assertFailed(await home.run(['token', name]), 3, /run out/);
});

test('a refresh that states no life has the last one', async (t) => {
  const { provider, add, refresh } = await startWorld(t);
  await add('work', provider.grant('work', 20 * MINUTE));
  provider.script('work', (rotate) => ({ json: { ...rotate().json, expires_in: undefined } }));
  assert.deepEqual([lifeOf((await refresh('work')).account), lifeOf((await refresh('work')).account)], [20 * MINUTE, 20 * MINUTE]);
});

test('a token that never had a life is renewed within the hour, and still served if that fails', async (t) => {
  const { home, provider, clock, add, token } = await worldWithClock(t);
  const withoutLife = (tokens) => ({ ...tokens, expires_in: undefined });
  await add('work', withoutLife(provider.grant('work')));
  provider.script('work', (rotate) => ({ json: withoutLife(rotate().json) }));
  clock.set(HOUR + MINUTE);
  assert.equal(await token('work'), accessToken('work', 1));

  provider.script('work', { status: 503 });
  clock.set(3 * HOUR);
  assert.equal(await token('work'), accessToken('work', 1));

  home.writeProvider('acme', provider.manifest({ oauth: 'assumed_life_seconds = 0' }));
  await add('lasting', withoutLife(provider.grant('lasting')));
  clock.set(DAY);
  assert.equal(await token('lasting'), accessToken('lasting', 0));
});

test('a pasted token that a wrong clock has ended returns with the clock', async (t) => {
  const { home, clock, add, show, token } = await worldWithClock(t);
  await add('work', { access_token: 'marker-pasted', expires_in: 30 * DAY });
  for (const restarts of [true, false]) {
    clock.set(365 * DAY);
    assertFailed(await home.run(['token', 'work']), 3, /run out/);
    if (restarts) await home.stopDaemon();
    clock.set(0);
    if (restarts) await home.startDaemon();
    assert.deepEqual([(await show('work')).status, await token('work')], ['active', 'marker-pasted']);
  }
});

const GATEWAY = { status: 401, headers: { 'content-type': 'text/html' }, body: '<html>Sign in to the gateway</html>' };

/** A syncing account with a personal token. `refuse` sets what every request gets, or ends that. */
async function personalWorld(t) {
  const world = await worldWithClock(t);
  const { url, routes } = world.provider.server;
  const honest = { 'GET /user': { json: { id: 1, login: 'dev' } }, 'GET /issues': { json: [] }, 'GET /search/issues': { json: { items: [] } } };
  const refuse = (reply) => Object.keys(honest).forEach((route) => (routes[route] = reply ?? honest[route]));
  refuse();
  world.home.writeProvider('hub', gitHubManifest(url));
  await world.home.ok(['connect', 'hub', '--token-stdin'], { stdin: 'marker-personal' });
  await world.home.ok(['sync', 'hub']);
  return { ...world, refuse, status: async () => (await world.show('hub')).status };
}

test("a gateway's 401 ends a personal token only after minutes, and the token returns unasked", async (t) => {
  const { home, clock, refuse, status } = await personalWorld(t);
  refuse(GATEWAY);
  for (const minutes of [0, 0, 2]) {
    clock.set(minutes * MINUTE);
    assertFailed(await home.run(['sync', 'hub']), 1, /gateway may be at fault/);
    assert.equal(await home.ok(['token', 'hub']), 'marker-personal');
  }
  clock.set(10 * MINUTE);
  await home.run(['sync', 'hub']);
  assert.equal(await status(), 'revoked');

  refuse();
  clock.set(DAY);
  // New settings have the plans looked at, which else waits a minute for the clock's jump to be noticed.
  home.write('config.toml', '# changed');
  await until('the token to be found working', async () => (await status()) === 'active');
});

test("the API's own 401 ends a personal token at once, and a sync that is asked for tries it again", async (t) => {
  const { home, refuse, status } = await personalWorld(t);
  refuse({ status: 401, json: { message: 'Bad credentials' } });
  assertFailed(await home.run(['sync', 'hub']), 3, /Bad credentials/);
  await home.ok(['daemon', 'restart']);
  assertFailed(await home.run(['sync', 'hub']), 3, /Bad credentials/);
  refuse();
  await home.ok(['sync', 'hub']);
  assert.equal(await status(), 'active');
});

const gitAsks = (home, operation, url, more = '') =>
  home.run(['git-credential', operation], { stdin: `protocol=http\nhost=${new URL(url).host}\n${more}\n` });

test('when git reports a personal token as refused, the status follows what the provider says', async (t) => {
  const { home, provider, refuse, status } = await personalWorld(t);
  const report = () => gitAsks(home, 'erase', provider.server.url, 'password=marker-personal\n');
  await report();
  assert.equal(await status(), 'active');
  refuse({ status: 401, json: { message: 'Bad credentials' } });
  await report();
  assert.equal(await status(), 'revoked');
});

test("refusals by the API, to the proxy or to git, spend one refresh token a minute", async (t) => {
  const { home, provider, clock, add, token } = await worldWithClock(t);
  const { url, routes } = provider.server;
  home.writeProvider('acme', `${provider.manifest()}[api]\nbase_url = "${url}"\n`);
  routes['GET /admin'] = { status: 401, json: {} };
  await add('work');
  const read = async () => assert.equal((await home.call('GET', '/api/accounts/work/proxy/admin')).status, 401);
  await Promise.all(Array.from({ length: 10 }, read));
  for (let count = 0; count < 10; count++) await read();
  await gitAsks(home, 'erase', url, `password=${await token('work')}\n`);
  assert.equal(provider.sentBy('work').length, 1);
  clock.set(2 * MINUTE);
  await read();
  assert.equal(provider.sentBy('work').length, 2);
});

test("the user name in git's address chooses an account, by its name or by who it is", async (t) => {
  const { home, provider, add } = await startWorld(t);
  await add('work', { access_token: 'of-work', label: 'ann@example.test' });
  await add('home', { access_token: 'of-home' });
  const get = (user) => gitAsks(home, 'get', provider.server.url, `username=${user}\n`);
  for (const [user, token] of [['work', 'of-work'], ['HOME', 'of-home'], ['ann@example.test', 'of-work']]) {
    assert.equal((await get(user)).stdout, `username=${user}\npassword=${token}\n`);
  }
  assertFailed(await get('nobody@evil.example.test/'), 1, /Several accounts/);
});
