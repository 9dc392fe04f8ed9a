// What the listener serves and refuses.
import assert from 'node:assert/strict';
import { readFileSync, readdirSync, readlinkSync } from 'node:fs';
import { test } from 'node:test';
import { OWNER, PERSON, grant, must } from '../access/common.mjs';
import { startHome } from '../conformance/harness/rig.mjs';
import { randomKey, startFake, until } from '../support/index.mjs';
import { SECRET, Station, gitHubEvent, setDown } from './station.mjs';

const MIB = 1 << 20;

/** How many TCP ports a process listens on. */
function portsOf(pid) {
  const open = readdirSync(`/proc/${pid}/fd`).map((file) => readlinkSync(`/proc/${pid}/fd/${file}`));
  const rows = readFileSync(`/proc/${pid}/net/tcp`, 'utf8').split('\n').map((line) => line.trim().split(/\s+/));
  return rows.filter((row) => row[3] === '0A' && open.includes(`socket:[${row[9]}]`)).length;
}

test('it is off until the config names an address, and follows the config with no restart', async (t) => {
  const home = await startHome(t);
  const pid = await home.daemonPid();
  const ports = () => until('a steady list of files', () => [portsOf(pid)]);
  assert.match((await home.run(['webhook', 'list'])).stderr, /Webhooks are off/);
  assert.deepEqual(await ports(), [0]);

  home.write('config.toml', '[webhooks]\nlisten = "127.0.0.1:0"');
  await home.ok(['webhook', 'list']);
  assert.deepEqual(await ports(), [1]);
  home.write('config.toml', '');
  await home.ok(['webhook', 'list']);
  assert.deepEqual(await ports(), [0]);
});

test('a port that is taken is reported, and the daemon works on', async (t) => {
  const [home, other] = [await startHome(t), await startFake(t)];
  home.write('config.toml', `[webhooks]\nlisten = "${new URL(other.url).host}"`);
  const { stdout, stderr } = await home.run(['status']);
  assert.match((stdout + stderr).replace(/\s+/g, ' '), /cannot listen on 127\.0\.0\.1:\d+: .* Correct \[webhooks\]/);
  assert.deepEqual(await home.json('list'), []);
});

test('it serves nothing but deliveries, even for a valid API key, and a refusal stores nothing', async (t) => {
  const station = await Station.start(t);
  const { url, name } = await station.connectGitHub();
  const headers = { authorization: `Bearer ${(await grant(station.home, OWNER, PERSON)).key}` };
  const paths = ['/', '/api/health', '/api/accounts', `/api/accounts/${name}/token`, '/api/subscriptions', `${url}/more`];
  for (const path of paths) {
    for (const method of ['GET', 'POST']) assert.equal((await station.post(path, { method, headers })).status, 404, path);
  }
  assert.equal((await station.post(url, { method: 'GET' })).status, 405);
  for (const path of ['/api/webhooks/nobody', '/api/webhooks/github/0123', url.replace('github', 'google')]) {
    assert.equal((await station.post(path, gitHubEvent('lost', SECRET))).status, 404, path);
  }
  assert.equal((await station.post(url, gitHubEvent('wrong', 'another secret'))).status, 401);
  assert.equal((await station.post(url, { body: '{}' })).status, 401);
  assert.deepEqual(await station.events(), []);
});

test('a body of 1 MiB is taken, and one more byte gets 413', async (t) => {
  const station = await Station.start(t);
  const { url, deliver } = await station.connectGitHub();
  const padding = 'x'.repeat(MIB - gitHubEvent('a', SECRET, { padding: '' }).body.length);
  assert.equal(await deliver('a', { padding }), 200);
  const { body, headers } = gitHubEvent('b', SECRET, { padding: `${padding}x` });
  for (const framing of [{ 'content-length': MIB + 1 }, { 'transfer-encoding': 'chunked' }]) {
    assert.equal((await station.post(url, { body, headers: { ...headers, ...framing } })).status, 413);
  }
  // A sender that is still writing hears the refusal too, where a reset would have it try again.
  const huge = { body: Buffer.alloc(20 * MIB) };
  for (let round = 0; round < 10; round++) assert.equal((await station.post(url, huge)).status, 413);
  assert.deepEqual((await station.events()).map(({ eventId }) => eventId), ['a']);
});

test('a full queue gets 503 until it has room, and still acknowledges a repeat', async (t) => {
  const station = await Station.start(t, { config: 'max_queued = 3', hasClock: true });
  const { url, deliver, world } = await station.connectGitHub();
  setDown(world, true);
  const statuses = await Promise.all(['a', 'b', 'c', 'd', 'e'].map((id) => deliver(id)));
  assert.deepEqual(statuses.sort(), [200, 200, 200, 503, 503]);
  assert.equal((await station.post(url, gitHubEvent('f', SECRET))).headers['retry-after'], '30');

  const { eventId } = await until('a failed try', async () => (await station.events()).find(({ attempts }) => attempts));
  setDown(world, false);
  station.advance(31);
  assert.equal(await deliver(eventId), 200);
  assert.equal((await station.drained()).length, 3);
  assert.equal(await deliver('f'), 200);
});

test('a locked vault gets 503', async (t) => {
  const station = await Station.start(t);
  const { deliver } = await station.connectGitHub();
  await station.restart({ env: { LANYARD_ENCRYPTION_KEY: randomKey() } });
  assert.equal(await deliver('one'), 503);
  await station.restart();
  assert.deepEqual(await station.events(), []);
  await until('the delivery to be taken', async () => (await deliver('one')) === 200);
});

test('the subscription decides the account and the organisation, whatever the payload says', async (t) => {
  const station = await Station.start(t);
  const { home } = station;
  const ours = await station.connectGitHub();
  const { key } = await must(home, OWNER, 'POST', '/api/organizations', { name: 'rival', owner: 'boss' });
  const asRival = (...request) => must(home, { key, socket: true }, ...request);
  const { provider } = await ours.show();
  await asRival('PUT', `/api/integrations/${provider}/accounts`, { name: 'theirs', accessToken: ours.world.grant.mint('ghp_') });
  const { url } = await asRival('POST', '/api/accounts/theirs/subscriptions', { secret: 'their-secret' });

  const claims = { account: ours.name, organization: { id: 1 }, sender: ours.world.person };
  assert.equal((await station.post(url, gitHubEvent('same-id', 'their-secret', claims))).status, 200);
  assert.equal((await station.post('/api/webhooks/github', gitHubEvent('no-path', 'their-secret', claims))).status, 200);
  assert.equal((await station.post(ours.url, gitHubEvent('crossed', 'their-secret', claims))).status, 401);
  assert.deepEqual(await station.events(), []);

  assert.equal(await ours.deliver('same-id'), 200);
  const summary = (events) => events.map(({ account, eventId }) => `${account} ${eventId}`);
  assert.deepEqual(summary(await station.events()), [`${ours.name} same-id`]);
  assert.deepEqual(summary((await asRival('GET', '/api/webhook-events')).events), ['theirs no-path', 'theirs same-id']);
  assert.deepEqual((await asRival('GET', '/api/subscriptions')).subscriptions.map(({ url }) => url), [url]);
});

test('a hook takes a new secret and keeps its URL, and removing it ends it', async (t) => {
  const station = await Station.start(t);
  const { url, name, deliver } = await station.connectGitHub();
  const [{ id }] = await station.subscriptions();
  assert.equal(await station.home.ok(['webhook', 'add', name, '--secret-stdin', '--replace', id], { stdin: 'newer\r\n' }), url);
  assert.equal(await deliver('old'), 401);
  assert.equal((await station.post(url, gitHubEvent('new', 'newer'))).status, 200);
  assert.match((await station.home.run(['webhook', 'remove', name])).stderr, /Remove the hook at the provider too/);
  assert.equal((await station.post(url, gitHubEvent('late', 'newer'))).status, 404);
});

test('a second hook by hand leaves the first, and the same secret again makes no third', async (t) => {
  const station = await Station.start(t);
  const { url, name, deliver } = await station.connectGitHub();
  const add = (stdin) => station.home.ok(['webhook', 'add', name, '--secret-stdin'], { stdin });
  const second = await add('another');
  assert.deepEqual([await deliver('one'), (await station.post(second, gitHubEvent('two', 'another'))).status], [200, 200]);
  assert.equal(await add(SECRET), url);
  assert.deepEqual((await station.subscriptions()).map(({ url }) => url), [url, second]);
});

test('a subscription says when its deliveries are refused, and when nothing listens', async (t) => {
  const station = await Station.start(t);
  const { home } = station;
  const { url, deliver } = await station.connectGitHub();
  const hook = async () => (await station.subscriptions())[0];
  for (const id of ['a', 'b']) await station.post(url, gitHubEvent(id, 'mistyped'));
  assert.equal((await hook()).refused.count, 2);
  const { stdout, stderr } = await home.run(['webhook', 'list']);
  assert.match(stdout + stderr, /refusing[^]*2 deliveries were refused/);
  await deliver('c');
  assert.equal((await hook()).refused, null);

  const taken = new URL((await startFake(t)).url).host;
  for (const config of ['', `[webhooks]\nlisten = "${taken}"`]) {
    home.write('config.toml', config);
    const { state, notListening } = await hook();
    assert.deepEqual([state, notListening], ['failed', true], config);
    assert.match(await home.ok(['webhook', 'list']), /not listening/);
  }
  home.write('config.toml', `[webhooks]\nlisten = "127.0.0.1:${station.port}"`);
  assert.equal((await hook()).state, 'active');
});
