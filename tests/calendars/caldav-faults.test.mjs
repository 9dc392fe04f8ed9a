import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Home } from '../support/index.mjs';
import { accountIn, connectDav, withDav } from './common.mjs';
import { startFakeDav } from './fake-dav.mjs';
import { calendar, event } from './ical.mjs';

const isMultiget = ({ body }) => body.includes('multiget');
const passwordsSentTo = (server) => server.requests.filter(({ headers }) => headers.authorization).length;

/** The server has the events a, b and c. */
async function startServer(t, switches) {
  const server = Object.assign(await startFakeDav(t), switches);
  server.add = (name, title = name, ...more) => server.put(`${name}.ics`, calendar(event(name, title, ...more)));
  for (const name of 'abc') server.add(name);
  return server;
}

async function start(t, switches) {
  const server = await startServer(t, switches);
  const dav = await withDav(new Home(t), server);
  server.takeDownloads();
  return { server, dav };
}

const WAYS_TO_LIST = { 'refuses every sync token': { refusesTokens: true }, 'has no sync tokens': { hasTokens: false }, 'truncates its replies': { mostInAReply: 1 } };
for (const [way, switches] of Object.entries(WAYS_TO_LIST)) {
  test(`from a server that ${way}, only what has changed is downloaded`, async (t) => {
    const { server, dav } = await start(t, switches);
    for (const round of [1, 2]) {
      server.add('a', `a${round}`);
      server.add(`d${round}`);
      server.remove(round === 1 ? 'b.ics' : 'd1.ics');
      assert.deepEqual((await dav.sync()).warnings, []);
      assert.deepEqual([await dav.titles(), server.takeDownloads()], [[`a${round}`, 'c', `d${round}`], ['a.ics', `d${round}.ics`]]);
    }
    assert.equal((await dav.show()).status, 'active');
  });
}

test('an event that is listed and not sent keeps its old copy, and is asked for again', async (t) => {
  const { server, dav } = await start(t);
  server.withheld.add('a.ics');
  server.add('a', 'a2');
  server.add('b', 'b2');
  for (const more of [[], ['--full']]) {
    assert.match((await dav.sync(...more)).warnings.join(), /a\.ics was skipped: the server lists it and did not send it/);
    assert.deepEqual(await dav.titles(), ['a', 'b2', 'c']);
  }
  server.withheld.clear();
  server.takeDownloads();
  assert.deepEqual([(await dav.sync()).warnings, await dav.titles(), server.takeDownloads()], [[], ['a2', 'b2', 'c'], ['a.ics']]);
});

test('a broken event keeps its old copy and is named until it is mended', async (t) => {
  const { server, dav } = await start(t);
  server.add('a', 'a2', 'DTSTART:soon');
  server.put('b.ics', 'BEGIN:VCALENDAR\r\nBEGIN:VEV');
  server.add('c', 'c\x0b2');
  await dav.sync();
  const { warnings, skipped } = await dav.sync();
  assert.deepEqual(warnings.sort(), ['work: b.ics was skipped: it is not a whole iCalendar file', 'work: the event "a2" was skipped: soon is not a date']);
  assert.deepEqual([skipped, await dav.titles()], [2, ['a', 'b', 'c 2']]);
  server.add('a', 'a3');
  server.remove('b.ics');
  assert.deepEqual([(await dav.sync()).warnings, await dav.titles()], [[], ['a3', 'c 2']]);
});

test('where one event spoils a multiget, the others are fetched one by one', async (t) => {
  const server = await startServer(t, { intercept: (request) => (isMultiget(request) || request.path.endsWith('/b.ics') ? { status: 500 } : undefined) });
  const dav = await withDav(new Home(t), server);
  assert.deepEqual(await dav.titles(), ['a', 'c']);
  assert.match((await dav.sync()).warnings.join(), /b\.ics was skipped/);
});

test('a login page, an error or a cut reply deletes nothing', async (t) => {
  const { server, dav } = await start(t);
  const replies = [{ body: '<html><body>Log in</body></html>' }, { status: 207, body: '<multistatus xmlns="DAV:"><response>' }, { status: 207, body: '<multistatus/>' }, { status: 503 }];
  for (const path of ['/home/', '/home/work/']) {
    for (const reply of replies) {
      server.intercept = (request) => (request.path === path ? reply : undefined);
      const { stdout, stderr } = await dav.home.run(['sync', 'dav', '--full']);
      assert.match(stdout + stderr, /not CalDAV|answered 503|could not be read|lists only some/, `${path} ${JSON.stringify(reply)}`);
      assert.deepEqual([await dav.titles(), (await dav.show()).status], [['a', 'b', 'c'], 'active']);
    }
  }
});

test('one calendar that fails does not fail the account', async (t) => {
  const { server, dav } = await start(t);
  server.add('d');
  server.intercept = ({ path }) => (path === '/home/work/' ? { status: 500 } : undefined);
  assert.match((await dav.sync()).warnings.join(), /^work: .*answered 500/);
  server.intercept = () => undefined;
  assert.deepEqual([(await dav.sync()).warnings, await dav.titles()], [[], ['a', 'b', 'c', 'd']]);
});

test('a long first sync goes on where it broke off, and misses no change from meanwhile', async (t) => {
  const [server, home] = [await startServer(t), new Home(t)];
  const names = Array.from({ length: 247 }, (_, number) => `n${number}`);
  names.forEach((name) => server.add(name));
  server.intercept = (request) => (isMultiget(request) && server.requests.filter(isMultiget).length > 2 ? 'reset' : undefined);
  await connectDav(home, server);
  const dav = accountIn(home, 'dav');
  await dav.failure();
  const [changed, removed] = server.takeDownloads().map((name) => name.replace('.ics', ''));
  server.add(changed, 'changed');
  server.remove(`${removed}.ics`);
  server.intercept = () => undefined;
  await dav.sync();
  await dav.sync();
  const expected = [...'abc', ...names, 'changed'].filter((name) => ![changed, removed].includes(name));
  assert.deepEqual((await dav.titles()).sort(), expected.sort());
});

test('the password follows a link to the numbered hosts of the provider, and to no other', async (t) => {
  const [front, numbered, stranger, home] = [await startServer(t), await startServer(t), await startServer(t), new Home(t)];
  home.writeProvider('cloud', `extends = "caldav"\n[api]\nsame_site = ['${front.url}|${numbered.url}']\n`);
  const connect = (server, name) => connectDav(home, server, { provider: 'cloud', name });
  front.home = `${stranger.url}/home/`;
  assert.match((await connect(front, 'link')).stderr, new RegExp(`points to ${stranger.url}/home/, where Lanyard does not send the password`));
  front.intercept = () => ({ status: 307, headers: { location: stranger.url } });
  assert.match((await connect(front, 'redirect')).stderr, /does not send the password/);
  assert.deepEqual(stranger.requests, []);

  numbered.add('d');
  numbered.intercept = ({ path }) => (path === '/.well-known/caldav' ? { status: 401 } : undefined);
  front.intercept = ({ path }) => (path === '/.well-known/caldav' ? { status: 301, headers: { location: `${numbered.url}${path}` } } : undefined);
  front.home = `${numbered.url}/home/`;
  for (const [name, server] of Object.entries({ front, numbered })) {
    assert.deepEqual(await (await withDav(home, server, { provider: 'cloud', name })).titles(), ['a', 'b', 'c', 'd']);
  }
});

test('a wrong password is sent once, and the cause is named', async (t) => {
  const home = new Home(t);
  const attempt = async (switches, login) => {
    const server = await startServer(t, switches);
    const { stderr } = await connectDav(home, { ...server, password: 'wrong', ...login });
    return [stderr, passwordsSentTo(server)];
  };
  const digest = { status: 401, headers: { 'www-authenticate': 'Digest realm="x"' } };
  const toHome = ({ path }) => (path === '/.well-known/caldav' ? { status: 301, headers: { location: '/ann/' } } : undefined);
  for (const [switches, cause] of [[{}, /does not accept/], [{ intercept: toHome }, /does not accept/], [{ intercept: () => digest }, /Digest/]]) {
    const [said, sent] = await attempt(switches);
    assert.match(said, cause);
    assert.equal(sent, 1);
  }
});
