// What the command line and the JSON say of an account follows its present state.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startForge } from '../desktop/forge.mjs';
import { Home, startFake, until } from '../support/index.mjs';

const DOWN = { status: 503, json: { message: 'Down for repairs' } };
const WIFI_PAGE = { headers: { 'content-type': 'text/html' }, body: '<html>Log in to the network</html>' };

/** An account called `days`, with one event today. */
async function calendar(t) {
  const home = new Home(t);
  const day = new Date().toISOString().slice(0, 10).replaceAll('-', '');
  const feed = { body: `BEGIN:VCALENDAR\r\nBEGIN:VEVENT\r\nUID:1\r\nSUMMARY:Harbour day\r\nDTSTART;VALUE=DATE:${day}\r\nDURATION:P3D\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n` };
  const server = await startFake(t, { 'GET /feed.ics': feed });
  await home.ok(['connect', 'ics', '--name', 'days', '--token-stdin'], { stdin: `${server.url}/feed.ics` });
  await home.ok(['sync', 'days']);
  return { home, answer: (reply = feed) => void (server.routes['GET /feed.ics'] = reply) };
}

test('the events of an account that is not followed are marked, with since when', async (t) => {
  const { home, answer } = await calendar(t);
  const staleSince = async () => (await home.json('agenda'))[0].staleSince;
  assert.deepEqual([await staleSince(), (await home.account('days')).freshness], [null, 'current']);

  answer(DOWN);
  await home.run(['sync', 'days']);
  const { lastSyncAt, freshness } = await home.account('days');
  assert.deepEqual([await staleSince(), freshness], [lastSyncAt, 'stale']);
  const { stdout, stderr } = await home.run(['agenda']);
  assert.match(stdout, /Harbour day.*as of/);
  assert.match(stderr, /days may be out of date: it last synced/);

  answer();
  await home.ok(['sync', 'days']);
  assert.equal(await staleSince(), null);
  await home.ok(['disconnect', 'days']);
  assert.notEqual(await staleSince(), null);
});

test('an agenda is not called empty while a first sync runs or has failed', async (t) => {
  const home = new Home(t);
  const forge = await startForge(t, home);
  let release;
  forge.onPage = () => new Promise((resolve) => (release = resolve));
  await home.add('forge', 'work', { access_token: 'work' });
  await until('the first request', () => release);
  assert.equal((await home.run(['agenda'])).stderr, 'work is still syncing, so some items may be missing.\n');

  forge.onPage = () => 'reset';
  release('reset');
  await until('the failure', async () => (await home.account('work')).freshness === 'unread');
  assert.equal((await home.run(['agenda'])).stderr, 'work could not be read.\n');
});

test('asking for a sync in an outage does not put off the next try, and a restart keeps the notice', async (t) => {
  const { home, answer } = await calendar(t);
  answer(DOWN);
  for (let click = 0; click < 10; click++) await home.run(['sync', 'days']);
  const { nextSyncAt } = await until('no sync to run', async () => home.account('days').then((it) => it.nextSyncAt && it));
  assert.ok(Date.parse(nextSyncAt) - Date.now() < 90_000, `The next try is at ${nextSyncAt}`);

  answer('hang');
  await home.stopDaemon();
  assert.match((await home.account('days')).lastError, /503/);
  await home.killDaemon();
  answer();
  await until('it to heal unasked', async () => (await home.account('days')).lastError === null);
});

test('a sync that fails on a 200 is among the failed requests, also after a rename', async (t) => {
  const { home, answer } = await calendar(t);
  answer(WIFI_PAGE);
  await home.run(['sync', 'days']);
  await home.ok(['set', 'days', '--name', 'holidays']);
  const { entries } = (await home.call('GET', '/api/logs?account=holidays&failed=true')).body;
  assert.match(entries[0].received, /a web page instead of a calendar/);
});

test('the history has a pause, a resumption, a refused token and a disconnection', async (t) => {
  const { home, answer } = await calendar(t);
  await home.ok(['pause', 'days']);
  assert.equal((await home.json('status')).isIdle, true);
  assert.match(await home.ok(['status']), /^- No account is connected/);
  await home.ok(['resume', 'days']);
  answer({ status: 401, body: '' });
  await home.run(['sync', 'days']);
  await home.ok(['disconnect', 'days']);
  const kinds = (await home.json('history', 'days')).map(({ kind }) => kind).filter((kind) => kind !== 'sync');
  assert.deepEqual(kinds, ['disconnect', 'ended', 'resume', 'pause', 'signIn']);
});

test('a token that has run out in an outage is said to be lacking', async (t) => {
  const [home, server] = [new Home(t), await startFake(t, { 'POST /token': DOWN })];
  home.writeProvider('acme', `[oauth]\ntoken_url = "${server.url}/token"\nclient_id = "app"`);
  await home.add('acme', 'work', { access_token: 'old', refresh_token: 'refresh', expires_in: 1 });
  await until('the token to be lacking', async () => (await home.account('work')).lacksToken);
  assert.match(await home.ok(['list']), /active \(no token for now\)/);
  server.routes['POST /token'] = { json: { access_token: 'new', token_type: 'bearer', expires_in: 3600 } };
  await home.ok(['refresh', 'work']);
  assert.equal((await home.account('work')).lacksToken, false);
});
