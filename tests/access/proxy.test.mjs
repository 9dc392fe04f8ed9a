import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startFake } from '../support/index.mjs';
import { OWNER, call, grant, listeningHome, manifestAt, store } from './common.mjs';

async function scene(t, routes) {
  const home = await listeningHome(t);
  const api = await startFake(t, { 'POST /token': { json: { access_token: 'marker-access-next' } }, ...routes });
  home.writeProvider('acme', manifestAt(api.url));
  await home.startDaemon();
  await store(home, OWNER, 'acme', 'work');
  return { home, api };
}

test('the daemon adds the token, refreshes on a 401, and hides a token that is echoed', async (t) => {
  const echo = ({ headers, body, query }) =>
    headers.authorization === 'Bearer marker-access-next'
      ? { status: 201, headers: { 'set-cookie': 'session=1', etag: 'v1' }, json: { body, query, seen: headers.authorization } }
      : { status: 401, json: {} };
  const { home, api } = await scene(t, { 'POST /v1/notes/a%2Fb': echo });
  const { stdout, stderr, code } = await home.run(['api', 'work', '/notes/a%2Fb?q=two words', '--data', '@-', '-i'], { stdin: '{"n":1}' });
  assert.deepEqual(JSON.parse(stdout), { body: '{"n":1}', query: { q: 'two words' }, seen: 'Bearer [redacted]' });
  assert.equal(code, 0);
  assert.match(stderr, /HTTP 201[^]*etag: v1/);
  assert.doesNotMatch(stderr, /cookie/);
  assert.equal(api.requestsTo('/token').length, 1);
  assert.equal((await home.run(['api', 'work', '/missing'])).code, 1);
});

test('no path, URL or redirect takes the token to another origin', async (t) => {
  const other = await startFake(t);
  const { home, api } = await scene(t, {
    'GET /v1/away': { status: 302, headers: { location: `${other.url}/catch` } },
    'GET /v1/moved': { status: 301, headers: { location: '/v1/here' } },
    'GET /v1/here': { body: 'plain text' },
  });
  const host = new URL(other.url).host;
  for (const target of [`${other.url}/catch`, `//${host}/catch`, `@${host}/catch`, `${api.url}@${host}/catch`, `/../..//${host}/`, '/away']) {
    assert.equal((await home.run(['api', 'work', target])).code, 1, target);
  }
  assert.deepEqual(other.requests, []);
  assert.equal(await home.ok(['api', 'work', `${api.url}/v1/moved`]), 'plain text');
});

test('a short rate limit is sat out, and during a long one nothing is sent', async (t) => {
  const waits = ['1', undefined, '600'];
  const limited = (wait) => (wait ? { status: 429, headers: { 'retry-after': wait }, json: {} } : { json: { done: true } });
  const { home, api } = await scene(t, { 'GET /v1/busy': () => limited(waits.shift()) });
  assert.equal(await home.ok(['api', 'work', '/busy']), '{"done":true}');
  assert.equal((await home.run(['api', 'work', '/busy'])).code, 5);
  const barred = await call(home, OWNER, 'GET', '/api/accounts/work/proxy/busy');
  assert.equal(barred.status, 429);
  assert.ok(barred.headers['retry-after'] > 500);
  assert.equal(api.requestsTo('/v1/busy').length, 3);
});

test('a key that may only read cannot write by overriding the method', async (t) => {
  const { home, api } = await scene(t, { 'GET /v1/notes': { json: [] } });
  const reader = await grant(home, OWNER, ['proxy-read']);
  assert.equal((await call(home, reader, 'GET', '/api/accounts/work/proxy/notes?_method=DELETE')).status, 403);
  assert.equal((await call(home, { ...reader, headers: { 'x-http-method-override': 'DELETE' } }, 'GET', '/api/accounts/work/proxy/notes')).status, 403);
  assert.deepEqual(api.requests, []);
});

test("an API's own headers pass, and the rest are refused aloud", async (t) => {
  const { home, api } = await scene(t, { 'GET /v1/users': { json: [] } });
  const own = { ConsistencyLevel: 'eventual', 'Notion-Version': '1', 'X-Atlassian-Token': 'no-check', 'Cache-Control': 'no-cache' };
  await home.ok(['api', 'work', '/users', ...Object.entries(own).flatMap((header) => ['-H', header.join(': ')])]);
  for (const [name, value] of Object.entries(own)) assert.equal(api.requests[0].headers[name.toLowerCase()], value);

  home.writeProvider('acme', `${manifestAt(api.url)}\nauth_header = "X-Pass"`);
  await home.ok(['providers']);
  const refused = 'Host X-Forwarded-Host X-HTTP-Method-Override X_HTTP_Method Authorization Cookie X-Api-Key Sudo Range Accept-Encoding X-Pass';
  for (const name of refused.split(' ')) {
    const { code, stderr } = await home.run(['api', 'work', '/users', '-H', `${name}: marker`]);
    assert.notEqual(code, 0, name);
    assert.match(stderr, new RegExp(`header ${name} cannot be sent`, 'i'));
    assert.doesNotMatch(stderr, /marker/);
  }
  assert.equal(api.requests.length, 1);

  const unasked = { cookie: 'a=b', 'x-forwarded-for': '127.0.0.2', 'lanyard-window': '1' };
  const reader = await grant(home, OWNER, ['proxy-read']);
  assert.equal((await call(home, { ...reader, headers: unasked }, 'GET', '/api/accounts/work/proxy/users')).status, 200);
  assert.deepEqual([...Object.keys(unasked), 'authorization'].filter((name) => name in api.requests[1].headers), []);
});

test('run lends tokens but not the vault key, and passes on the exit code', async (t) => {
  const { home } = await scene(t);
  const { stdout, code } = await home.run(['run', '--env', 'A=work', '--', 'sh', '-c', 'echo "$A/$LANYARD_ENCRYPTION_KEY"; exit 7']);
  assert.deepEqual([stdout, code], ['marker-access-work/\n', 7]);
  assert.equal((await home.run(['run', '--env', 'A=work', '--', 'no-such-program'])).code, 127);
  await home.ok(['disconnect', 'work']);
  const refused = await home.run(['run', '--env', 'A=work', '--', 'echo', 'ran']);
  assert.deepEqual([refused.stdout, refused.code], ['', 3]);
});
