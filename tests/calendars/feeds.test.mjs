import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:https';
import { test } from 'node:test';
import { DAY, movableClock } from '../faults/clock.mjs';
import { Home, defer, privateCa, startFake } from '../support/index.mjs';
import { FEED_PATH, connectFeed, connected, withFeed } from './common.mjs';
import { calendar, event, stamp } from './ical.mjs';

const feedOf = (...titles) => calendar('X-WR-CALNAME:Team', ...titles.map((title) => event(title, title)));
const LOGIN_PAGE = { headers: { 'content-type': 'text/html' }, body: '<!doctype html><title>Log in</title>' };

test('each download replaces the last, and an edited event keeps its id', async (t) => {
  const feed = await withFeed(t, feedOf('a', 'b'));
  const [a] = await feed.events();
  assert.deepEqual([a.container, (await feed.show()).label], ['Team', 'Team']);
  feed.serve(calendar(event('a', 'a2', `DTSTART:${stamp(0, '0000')}Z`), event('c', 'c')));
  const { changed, removed } = await feed.sync();
  assert.deepEqual([changed, removed, await feed.titles(), (await feed.events())[0].externalId], [2, 1, ['a2', 'c'], a.externalId]);
});

test('new UIDs and stamps at each download change nothing', async (t) => {
  let [titles, downloads] = [['a', 'a', 'b'], 0];
  const anew = (title) => event(randomUUID(), title, 'RRULE:FREQ=DAILY;COUNT=2', `LAST-MODIFIED:${stamp(-++downloads, '0000')}Z`);
  const feed = await withFeed(t, () => ({ body: calendar(...titles.map(anew)) }));
  const before = await feed.events();
  for (const more of [[], ['--full']]) {
    const { changed, removed } = await feed.sync(...more);
    assert.deepEqual([changed, removed, await feed.events()], [0, 0, before]);
  }
  titles = ['a', 'c'];
  await feed.sync();
  assert.deepEqual(await feed.titles(), ['a', 'c', 'a', 'c']);
});

for (const [validator, condition] of [['etag', 'if-none-match'], ['last-modified', 'if-modified-since']]) {
  test(`a feed with an unchanged ${validator} is not downloaded again, but its window moves`, async (t) => {
    const [home, clock, value] = [new Home(t), movableClock(t), 'Tue, 01 Jan 2019 00:00:00 GMT'];
    await home.startDaemon({ env: clock.env });
    const body = calendar(event('far', 'far', `DTSTART:${stamp(370)}`), event('old', 'old', `DTSTART:${stamp(-88)}`));
    const feed = await withFeed(t, ({ headers }) => (headers[condition] === value ? { status: 304 } : { body, headers: { [validator]: value } }), home);
    assert.deepEqual([(await feed.sync()).requests, feed.server.requests.at(-1).headers[condition], await feed.titles()], [1, value, ['old']]);
    clock.set(7 * DAY);
    await feed.sync();
    assert.deepEqual(await feed.titles(), ['far']);
  });
}

test('a feed that is no whole calendar deletes nothing, and says why', async (t) => {
  const feed = await withFeed(t, feedOf('a', 'b'));
  const cut = feedOf('a', 'b').split('UID:b')[0];
  for (const [reply, cause] of [
    [LOGIN_PAGE, /a web page instead of a calendar.*login page/],
    ['', /an empty reply/],
    [{ json: { error: 'no' } }, /something else instead of a calendar/],
    [cut, /nothing was removed: the feed is cut short/],
    [feedOf(), /nothing was removed: the feed has no events/],
    [{ status: 500 }, /answered 500/],
    ['reset', /connection .* broke/],
    [{ status: 302, headers: { location: FEED_PATH } }, /redirects in a circle/],
    [feedOf('a').padEnd(33 << 20, '\n'), /over the limit of 32 MiB/],
  ]) {
    feed.serve(reply);
    for (const more of [[], ['--full']]) {
      const { stdout, stderr } = await feed.home.run(['sync', 'feed', ...more]);
      assert.match(stdout + stderr, cause);
      assert.deepEqual([await feed.titles(), (await feed.show()).status], [['a', 'b'], 'active']);
    }
  }
  feed.serve(feedOf('b'));
  assert.deepEqual([(await feed.sync()).warnings, await feed.titles()], [[], ['b']]);
});

test('a broken or endless event is reported, and the rest arrive', async (t) => {
  const feed = await withFeed(t, feedOf('a'));
  feed.serve(calendar(event('a', 'a2', 'DTSTART:soon'), event('b', 'Wrapped with no spa\r\nce'), event('tick', 'tick', 'RRULE:FREQ=SECONDLY')));
  await feed.sync();
  const warnings = ['Team: the event "a2" was skipped: soon is not a date', 'Team: the event "tick" repeats too often, so at most 5000 of it are kept'];
  assert.deepEqual((await feed.sync()).warnings.sort(), warnings);
  const titles = await feed.titles();
  assert.deepEqual([titles.filter((title) => title !== 'tick'), titles.length], [['a', 'Wrapped with no space'], 5002]);
});

test('a server that answers only browsers is named, and the User-Agent can be set', async (t) => {
  const feed = await withFeed(t, feedOf('a'));
  feed.server.routes['GET /error'] = LOGIN_PAGE;
  feed.serve(({ headers }) => (headers['user-agent'] === 'Mozilla/5.0' ? { body: feedOf('a', 'b') } : { status: 302, headers: { location: '/error' } }));
  assert.match(await feed.failure(), /web page.*user_agent/);
  assert.deepEqual(await feed.titles(), ['a']);
  await feed.home.ok(['reconnect', 'feed', '--field', 'user_agent=Mozilla/5.0', '--token-stdin'], { stdin: feed.server.url + FEED_PATH });
  await feed.sync();
  assert.deepEqual(await feed.titles(), ['a', 'b']);
});

test('a withdrawn address asks for a new one, which keeps the account and its items', async (t) => {
  const feed = await withFeed(t, feedOf('a'));
  const [before, items] = [await feed.show(), await feed.events()];
  let path = FEED_PATH;
  for (const status of [401, 403, 404, 410]) {
    feed.server.routes[`GET ${path}`] = { status };
    assert.match(await feed.failure(), /withdrawn[^]*lanyard reconnect feed/);
    assert.deepEqual([(await feed.show()).status, await feed.events()], ['revoked', items]);
    path = `/after-${status}.ics`;
    feed.server.routes[`GET ${path}`] = { body: feedOf('a') };
    const { stderr } = await feed.home.run(['reconnect', 'feed', '--token-stdin'], { stdin: feed.server.url + path });
    assert.doesNotMatch(stderr, /error|removed/);
    await feed.sync();
    const { id, status: now } = await feed.show();
    assert.deepEqual([id, now, await feed.events()], [before.id, 'active', items]);
  }
});

test('two feeds with one name and host are two accounts', async (t) => {
  const feed = await withFeed(t, feedOf('a'));
  feed.server.routes['GET /other.ics'] = { body: feedOf('b') };
  const other = await connected(feed.home, 'other', connectFeed(feed.home, `${feed.server.url}/other.ics`, 'other'));
  assert.deepEqual([await feed.titles(), await other.titles()], [['a'], ['b']]);
});

test('webcal and redirects work, and neither leads from TLS to plain http', async (t) => {
  const [ca, plain, home] = [await privateCa(t), await startFake(t, { 'GET /plain.ics': { body: feedOf('plain') } }), new Home(t)];
  const moves = { '/moved': '/secure.ics', '/down': `${plain.url}/plain.ics` };
  const secure = createServer(ca, ({ url }, reply) => (moves[url] ? reply.writeHead(301, { location: moves[url] }).end() : reply.end(feedOf('secure'))));
  await once(secure.listen(0, '127.0.0.1'), 'listening');
  defer(t, () => secure.close().closeAllConnections());
  const host = `127.0.0.1:${secure.address().port}`;
  home.write('config.toml', `[network]\nca_certificate = "${ca.path}"\n`);
  assert.match((await connectFeed(home, `https://${host}/down`)).stderr, /redirects to plain http/);
  assert.deepEqual(plain.requests, []);

  plain.routes['GET /up'] = { status: 302, headers: { location: `https://${host}/moved` } };
  const addresses = [`webcal://${host}/secure.ics`, `webcals://${host}/moved`, `${plain.url}/up`, `${plain.url.replace('http', 'webcal')}/plain.ics`];
  const titles = [];
  for (const [index, address] of addresses.entries()) titles.push(...(await (await connected(home, `f${index}`, connectFeed(home, address, `f${index}`))).titles()));
  assert.deepEqual(titles, ['secure', 'secure', 'secure', 'plain']);
});

test('no part of the address is shown or stored in the clear, even where the server quotes it', async (t) => {
  const [home, elsewhere] = [new Home(t), await startFake(t)];
  const daemon = await home.startDaemon();
  const [path, query] = ['/u/9d41c7aa03be55f2/feed.ics', 'token=opensesame'];
  const server = await startFake(t);
  const address = `${server.url}${path}?${query}`;
  const quoting = calendar(`X-WR-CALNAME:${address}`, event('9d41c7aa03be55f2-1', 'a', `URL:${address}`, 'DESCRIPTION:Leave at /leave?token=opense\r\n same'), event('b', address, 'DTSTART:opensesame'));
  elsewhere.routes[`GET ${path}`] = { body: quoting };
  const said = [];
  const replies = [{ status: 302, headers: { location: `${elsewhere.url}${path}?${query}` } }, { status: 400, json: { error: address, message: address } }, 'reset', { status: 404, body: address }];
  for (const reply of replies) {
    server.routes[`GET ${path}`] = reply;
    said.push(await connectFeed(home, address.replace('//', '//ann:letmein@')), await home.run(['sync', 'feed']), await home.json('show', 'feed'));
  }
  said.push(await home.json('items'), await home.json('search', 'leave'), await home.json('logs'), await home.run(['doctor']), daemon.stderr);
  assert.match(JSON.stringify(said), /"title":"a"/);
  for (const secret of ['9d41c7aa03be55f2', 'opensesame', 'feed.ics', 'letmein']) {
    assert.ok(!JSON.stringify(said).includes(secret), secret);
    assert.deepEqual(home.filesContaining(secret), []);
  }
  assert.ok(elsewhere.requests.every(({ headers }) => !headers.authorization && !headers.referer));
});
