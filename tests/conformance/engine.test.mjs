// The sync engine's own cases. They need no particular provider, so most use GitHub's fixture.
import assert from 'node:assert/strict';
import { after, describe, test } from 'node:test';
import { startFake, until } from '../support/index.mjs';
import { assertLike } from './harness/account.mjs';
import { SERVER_ERROR, failPages, holdPages, isLaterPage } from './harness/faults.mjs';
import { Rig, loadFixtures, startHome } from './harness/rig.mjs';

const fixtures = await loadFixtures();
const file = { after };
const home = await startHome(file);
const github = await Rig.start(file, home, 'github', fixtures.github);
const google = await Rig.start(file, home, 'google', fixtures.google);

const seedIssues = (world) => world.seed((feed) => (feed.name === 'assigned' ? world.many : 0));
const pageNumber = (request) => (request.url.pathname === '/issues' ? Number(request.query.page ?? 1) : undefined);
const linkTo = (address) => ({ link: `<${address}>; rel="next"` });

/** Puts `change(reply, request)` in place of each reply for the second page of issues or a later one. */
function spoilLaterPages(world, change) {
  world.intercept = async (request, answer) => (pageNumber(request) > 1 ? change(await answer(), request) : answer());
}

/** A mirror of three pages of issues, one of which has since been deleted. */
async function connectWithStaleIssue(t) {
  const account = await github.connect(t, seedIssues);
  const { world } = account;
  const held = await account.items();
  world.remove(world.records[0]);
  world.forget();
  const assertKeptThenMended = async () => {
    assert.deepEqual(await account.items(), held);
    assert.equal((await account.show()).status, 'active');
    world.intercept = undefined;
    await account.sync({ full: true });
    await account.assertMirrored();
  };
  return { account, world, assertKeptThenMended };
}

describe('a full listing deletes nothing when its second page', () => {
  const pages = {
    'is a server error': [SERVER_ERROR, /502/],
    'is not found': [{ status: 404, json: { message: 'Not Found' } }],
    'breaks the connection': ['reset', /127\.0\.0\.1/],
    'is a Wi-Fi login page': [{ headers: { 'content-type': 'text/html' }, body: '<h1>Log in</h1>' }, /not JSON/],
    'is cut off': [{ body: '[{"id": 9004, "title": "assig' }, /not JSON/],
    'has no body': [{ body: '' }, /not JSON/],
    'is no list': [{ json: { message: 'Try later' } }, /list/],
    'is nested without end': [{ body: '['.repeat(100_000) }, /not JSON/],
    'is over the size limit': [{ body: `["${'x'.repeat(33 << 20)}"]` }, /large|MiB/],
  };
  for (const [name, [reply, cause]] of Object.entries(pages)) {
    test(name, async (t) => {
      const { account, world, assertKeptThenMended } = await connectWithStaleIssue(t);
      spoilLaterPages(world, () => reply);
      if (cause) assert.match((await account.failedSync({ full: true })).message, cause);
      else assertLike(await account.sync({ full: true }), { warnings: [/404/] });
      await assertKeptThenMended();
    });
  }
});

describe('paging that never ends is cut off, reported, and deletes nothing:', () => {
  const cases = {
    'a page that names itself': [(reply, { url }) => ({ ...reply, headers: linkTo(url) }), 5],
    'pages in a circle': [
      (reply) => (reply.headers.link.includes('next') ? reply : { ...reply, headers: linkTo('/issues?page=2') }),
      6,
    ],
    'ever more empty pages': [
      (_, request) => ({ json: [], headers: linkTo(`/issues?page=${pageNumber(request) + 1}`) }),
      250,
    ],
  };
  for (const [name, [change, mostRequests]] of Object.entries(cases)) {
    test(name, async (t) => {
      const { account, world, assertKeptThenMended } = await connectWithStaleIssue(t);
      spoilLaterPages(world, change);
      assertLike(await account.sync({ full: true }), { removed: 0, warnings: [/pages never end/] });
      assert.ok(world.requests.length <= mostRequests, `${world.requests.length} requests`);
      await assertKeptThenMended();
    });
  }

  test('the same items under ever new page tokens', async (t) => {
    const { account, world, assertKeptThenMended } = await connectWithStaleIssue(t);
    const json = [world.entry(world.records[4])];
    const mostPages = 250;
    spoilLaterPages(world, (_, request) =>
      pageNumber(request) > mostPages
        ? SERVER_ERROR
        : { json, headers: linkTo(`/issues?page=${pageNumber(request) + 1}`) },
    );
    assertLike(await account.sync({ full: true }), { removed: 0, warnings: [/pages never end/] });
    await assertKeptThenMended();
  });
});

test('an empty page with a successor is not the end', async (t) => {
  const { account, world } = await connectWithStaleIssue(t);
  world.intercept = (request, answer) =>
    pageNumber(request) === 2 && !request.query.again
      ? { json: [], headers: linkTo(`${request.url}&again=1`) }
      : answer();
  assertLike(await account.sync({ full: true }), { removed: 1, warnings: [] });
  await account.assertMirrored();
});

test('an item that comes on two pages is stored once', async (t) => {
  const { account, world } = await connectWithStaleIssue(t);
  spoilLaterPages(world, (reply) => ({ ...reply, json: [world.entry(world.records[1]), ...reply.json] }));
  assertLike(await account.sync({ full: true }), { changed: 0, removed: 1 });
  await account.assertMirrored();
});

test('an item that slips between numbered pages is not taken for deleted', async (t) => {
  const account = await github.connect(t, seedIssues);
  const { world } = account;
  const [deleted, , , slipping] = world.records;
  world.beforePage = (page) => isLaterPage(page) && world.remove(deleted);
  await account.sync({ full: true });
  assert.ok((await account.items()).some((item) => item.title === slipping.title));
});

describe('the token does not follow', () => {
  test('a next link to another origin', async (t) => {
    const elsewhere = await startFake(t);
    const { account, world, assertKeptThenMended } = await connectWithStaleIssue(t);
    spoilLaterPages(world, (reply) => ({ ...reply, headers: linkTo(`${elsewhere.url}/issues?page=3`) }));
    assertLike(await account.sync({ full: true }), { warnings: [/another address/] });
    assert.deepEqual(elsewhere.requests, []);
    await assertKeptThenMended();
  });

  test('a redirect to another origin', async (t) => {
    const elsewhere = await startFake(t);
    const { account, world, assertKeptThenMended } = await connectWithStaleIssue(t);
    spoilLaterPages(world, () => ({ status: 307, headers: { location: `${elsewhere.url}/issues` } }));
    assert.match((await account.failedSync({ full: true })).message, /another address/);
    assert.deepEqual(elsewhere.requests, []);
    await assertKeptThenMended();
  });

  test('redirects in a circle', async (t) => {
    const { account, world, assertKeptThenMended } = await connectWithStaleIssue(t);
    spoilLaterPages(world, (_, { url }) => ({ status: 302, headers: { location: url.href } }));
    assert.match((await account.failedSync({ full: true })).message, /circle/);
    await assertKeptThenMended();
  });
});

test('a redirect on the same origin is followed', async (t) => {
  const { account, world } = await connectWithStaleIssue(t);
  spoilLaterPages(world, (reply, { url, query }) =>
    query.moved ? reply : { status: 301, headers: { location: `${url.search}&moved=1` } },
  );
  await account.sync({ full: true });
  await account.assertMirrored();
});

test('a dead token that gets empty lists deletes nothing, and needs a sign-in', async (t) => {
  const account = await github.connect(t, seedIssues, { method: 'token' });
  const { world } = account;
  world.grant.revoke();
  const empty = { '/issues': [], '/search/issues': { items: [] } };
  world.intercept = ({ url }, answer) => (url.pathname in empty ? { json: empty[url.pathname] } : answer());
  assert.equal((await account.failedSync({ full: true })).code, 'sign_in_needed');
  await account.assertStatus('revoked');
  await account.assertMirrored();
});

test('a live token that gets empty lists empties the mirror', async (t) => {
  const account = await github.connect(t, seedIssues);
  account.world.records.forEach((record) => account.world.remove(record));
  await account.sync({ full: true });
  assert.deepEqual(await account.items(), []);
});

test('what is stored of an item stays when it can no longer be read', async (t) => {
  const account = await github.connect(t, seedIssues);
  spoilLaterPages(account.world, (reply) => ({
    ...reply,
    json: reply.json.map((issue) => ({ ...issue, title: { text: 'odd' } })),
  }));
  assertLike(await account.sync({ full: true }), { removed: 0, skipped: 6, warnings: /item 9005 was skipped.*title/ });
  await account.assertMirrored();
});

test('a rate limit in the middle of a listing ends the run, and the next goes on by itself after the wait', async (t) => {
  const seconds = 6;
  let mend;
  const account = await github.connect(t, (world) => {
    seedIssues(world);
    mend = failPages(world, isLaterPage, fixtures.github.throttles[0].reply(seconds));
  });
  const { world } = account;
  await account.assertStatus('active', 'throttled');
  const refused = world.requests.at(-1);
  mend();
  world.forget();

  await until('the next sync', async () => (await account.show()).lastSyncAt);
  assert.ok(world.requests[0].at - refused.at >= seconds * 1000);
  assert.deepEqual(world.requests.map(pageNumber).filter(Boolean), [2, 3]);
  await account.assertMirrored();
  await account.assertStatus('active');
});

test('a cursor that is refused again after the resync fails the run, with no loop and no loss', async (t) => {
  const account = await google.connect(t, (world) => world.seed(2));
  const { world } = account;
  world.forget();
  failPages(world, () => true, fixtures.google.expiredCursor);
  await account.failedSync();
  assert.ok(world.requests.length < 10, `${world.requests.length} requests`);
  await account.assertMirrored();
});

test('a resync that fails half way keeps the old items, and is finished by the next run', async (t) => {
  const account = await google.connect(t, (world) => world.seed(world.many));
  const { world } = account;
  const held = await account.items();
  world.remove(world.records[0]);
  world.expireCursors();
  const mend = failPages(world, isLaterPage);
  await account.failedSync();
  assert.deepEqual(await account.items(), held);
  mend();
  await account.sync();
  await account.assertMirrored();
});

test('a calendar that is no longer listed takes its events with it, but not when the list fails', async (t) => {
  const account = await google.connect(t, (world) => world.seed(2));
  const answerSecondPage = (reply) => {
    account.world.intercept = ({ url, query }, answer) =>
      url.pathname.endsWith('/calendarList') && query.pageToken ? reply : answer();
  };
  answerSecondPage(SERVER_ERROR);
  await account.failedSync();
  await account.assertMirrored();

  answerSecondPage({ json: { kind: 'calendar#calendarList', items: [] } });
  await account.sync();
  assert.deepEqual((await account.items()).map((item) => item.title).sort(), ['Home', 'Home 001', 'Home 002']);
});

test('after kill -9, the sync goes on from the page that it had reached', async (t) => {
  const ownHome = await startHome(t);
  const rig = await Rig.start(t, ownHome, 'github', fixtures.github);
  let hold;
  const prepare = (world) => {
    seedIssues(world);
    hold = holdPages(world, ({ offset }) => offset === 2 * world.pageSize);
  };
  const account = await rig.connect(t, prepare, { settle: false });
  const { world } = account;
  await hold.reached();
  await ownHome.killDaemon();
  hold.release();
  world.forget();

  await ownHome.ok(['daemon', 'start']);
  await until('the sync to end', async () => (await account.show()).lastSyncAt);
  assert.deepEqual(world.requests.map(pageNumber).filter(Boolean), [3]);
  await account.assertMirrored();
});

test('accounts that hang hold up neither another account nor a token', async (t) => {
  const hanging = [];
  // More than the daemon starts at once.
  for (let index = 0; index < 6; index++) {
    const rig = await Rig.start(t, home, 'github', fixtures.github, `hanging-${index}`);
    let hold;
    const account = await rig.connect(t, (world) => (hold = holdPages(world, () => true)), { settle: false });
    hanging.push({ account, hold });
  }
  await Promise.all(hanging.map(({ hold }) => hold.reached()));

  await (await github.connect(t, seedIssues)).assertMirrored();
  for (const { account } of hanging) {
    assert.ok((await account.call('POST', '/refresh')).body.ok);
    assert.ok(account.world.grant.valid.has((await account.call('GET', '/token')).body.accessToken));
    assertLike(await account.show(), { syncing: true, condition: null, lastSyncAt: null });
  }
});

test('disconnecting Google Calendar leaves the grant to Gmail, which ends it in its turn', async (t) => {
  const calendar = await google.connect(t);
  const gmail = await Rig.start(t, home, 'gmail', fixtures.gmail);
  const mail = await gmail.connect(t, (world) => world.seed(1));

  assertLike((await calendar.call('POST', '/disconnect', {})).body, {
    revocation: 'shared',
    note: new RegExp(mail.name),
  });
  assert.deepEqual([calendar.world.grant.revoked, mail.world.grant.revoked], [false, false]);
  await mail.sync();

  assertLike((await mail.call('POST', '/disconnect', {})).body, { revocation: 'revoked' });
  assert.ok(mail.world.grant.revoked);
});

test("disconnecting Google Calendar ends the grant when Gmail is someone else's", async (t) => {
  const calendar = await google.connect(t);
  const gmail = await Rig.start(t, home, 'gmail', fixtures.gmail, 'other-gmail');
  await gmail.connect(t, (world) => (world.person.id = 7));
  assertLike((await calendar.call('POST', '/disconnect', {})).body, { revocation: 'revoked' });
  assert.ok(calendar.world.grant.revoked);
});
