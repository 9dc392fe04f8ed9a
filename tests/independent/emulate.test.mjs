// Sign-in and sync against the look-alikes in npm `emulate`. Where one lacks a route that we use, a
// proxy in front of it asks its nearest equivalent; each test names those.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createEmulator } from 'emulate';
import { Browser, defer, freePort, startFake } from '../support/index.mjs';
import { CLIENT, beginSignIn, endSignIn, homeFor, hoursFromNow, synced, titles } from './accounts.mjs';

const ALICE = 'alice@example.test';

/** `adapt` may change a request's `path`, `search` or `body` on its way. */
async function startEmulator(t, service, seed, adapt = () => {}) {
  const [port, redirect] = [await freePort(), `http://127.0.0.1:${await freePort()}/callback`];
  const direct = `http://127.0.0.1:${port}`;
  const app = {
    client_id: CLIENT.id,
    client_secret: CLIENT.secret,
    name: 'App',
    redirect_uris: [redirect],
    ...seed.app,
  };
  const apps = { [['google', 'microsoft'].includes(service) ? 'oauth_clients' : 'oauth_apps']: [app] };
  const emulator = await createEmulator({
    service,
    port,
    hostname: '127.0.0.1',
    baseUrl: direct,
    seed: { [service]: { ...seed, ...apps } },
  });
  defer(t, () => emulator.close());

  const forward = async (request) => {
    const { method, headers, path, search, body } = { ...request, ...adapt(request) };
    const kept = ['accept', 'authorization', 'content-type']
      .filter((name) => headers[name])
      .map((name) => [name, headers[name]]);
    const reply = await fetch(`${direct}${path}${search}`, {
      method,
      headers: kept,
      body: body || undefined,
      redirect: 'manual',
    });
    const passed = [...reply.headers].filter(([name]) => ['content-type', 'location'].includes(name));
    return { status: reply.status, headers: Object.fromEntries(passed), body: await reply.text() };
  };
  const proxy = await startFake(t, new Proxy({}, { get: () => forward }));

  /** Acts at the provider with the account's own token, as its user would. */
  const callAs = (home, account) => async (method, path, json) => {
    const headers = {
      authorization: `Bearer ${await home.ok(['token', account])}`,
      'content-type': 'application/json',
    };
    const reply = await fetch(`${direct}${path}`, { method, headers, body: json && JSON.stringify(json) });
    const text = await reply.text();
    assert.ok(reply.ok && !/"ok":false|"errors"/.test(text), `${method} ${path}: ${text}`);
    return text && JSON.parse(text);
  };
  return { ...proxy, redirect, callAs };
}

/** Signs in through the consent page, as the user whose form mentions `user`. */
async function signIn(home, provider, user) {
  const { command, link } = await beginSignIn(home, provider);
  const browser = new Browser();
  const page = await browser.open(link);
  const html = page.html.match(/<form[^]*?<\/form>/g)?.find((form) => form.includes(user)) ?? page.html;
  const { code, stderr } = await endSignIn(command, (await browser.submit({ ...page, html })).leftFor);
  assert.equal(code, 0, stderr);
  return home.account(provider);
}

async function assertRefreshes(home, account) {
  for (const round of [1, 2]) {
    const before = await home.ok(['token', account]);
    await home.ok(['refresh', account]);
    assert.notEqual(await home.ok(['token', account]), before, `refresh ${round}`);
  }
}

test('GitHub: sign-in, an issue with a milestone, closing it and unassigning it', async (t) => {
  // It has no /issues, so one repository's issues stand in.
  const adapt = ({ path, search }) =>
    path === '/issues' && { path: '/repos/alice/app/issues', search: `${search}&assignee=alice` };
  const github = await startEmulator(
    t,
    'github',
    { users: [{ login: 'alice' }], repos: [{ owner: 'alice', name: 'app' }] },
    adapt,
  );
  const home = homeFor(t, 'github', github.url, { oauth: { redirect_uri: github.redirect } });
  assert.equal((await signIn(home, 'github', 'alice')).label, 'alice');

  const call = github.callAs(home, 'github');
  const milestone = await call('POST', '/repos/alice/app/milestones', { title: '1.0', due_on: '2031-03-09T08:00:00Z' });
  const { number } = await call('POST', '/repos/alice/app/issues', {
    title: 'Fix login',
    assignees: ['alice'],
    milestone: milestone.number,
  });
  const [issue] = await synced(home, 'github', 'issue');
  assert.deepEqual(
    [issue.title, issue.container, issue.dueAt, issue.done],
    ['Fix login', 'alice/app', '2031-03-09', false],
  );

  await call('PATCH', `/repos/alice/app/issues/${number}`, { state: 'closed' });
  assert.equal((await synced(home, 'github', 'issue'))[0].done, true);
  await call('PATCH', `/repos/alice/app/issues/${number}`, { assignees: [] });
  assert.deepEqual(await synced(home, 'github', 'issue'), []);
});

/** Its OAuth routes are all on one host, and its userinfo has the OpenID Connect form. */
function googleHome(t, google, provider, path) {
  const oauth = {
    token_url: `${google.url}/oauth2/token`,
    revoke_url: `${google.url}/oauth2/revoke`,
    redirect_uri: google.redirect,
  };
  return homeFor(t, provider, `${google.url}${path}`, { oauth, more: '[identity]\nid = ["/sub"]' });
}

test('Google Calendar: sign-in, refresh, events, a deletion and revocation', async (t) => {
  const calendars = [{ id: 'primary', user_email: ALICE, summary: 'Alice', primary: true }];
  const google = await startEmulator(t, 'google', { users: [{ email: ALICE }], calendars });
  const home = googleHome(t, google, 'google', '/calendar/v3');
  assert.equal((await signIn(home, 'google', ALICE)).label, ALICE);
  await assertRefreshes(home, 'google');

  const call = google.callAs(home, 'google');
  const create = (summary, start, end, more) =>
    call('POST', '/calendar/v3/calendars/primary/events', { summary, start, end, ...more });
  const [day, dayAfter] = [48, 72].map((hours) => hoursFromNow(hours).slice(0, 10));
  const attendees = [{ email: 'bo@example.test', displayName: 'Bo' }];
  const review = await create('Review', { dateTime: hoursFromNow(1) }, { dateTime: hoursFromNow(2) }, { attendees });
  await create('Holiday', { date: day }, { date: dayAfter });
  await create('Long ago', { dateTime: '2001-01-01T09:00:00Z' }, { dateTime: '2001-01-01T10:00:00Z' });

  const events = Object.fromEntries((await synced(home, 'google', 'event')).map((event) => [event.title, event]));
  assert.deepEqual(Object.keys(events).sort(), ['Holiday', 'Review']);
  assert.deepEqual(
    [events.Holiday.startsAt, events.Holiday.endsAt, events.Holiday.container],
    [day, dayAfter, 'Alice'],
  );
  assert.deepEqual(events.Review.fields.attendees, [{ email: 'bo@example.test', name: 'Bo', response: 'needsAction' }]);

  await call('DELETE', `/calendar/v3/calendars/primary/events/${review.id}`);
  assert.deepEqual(titles(await synced(home, 'google', 'event')), ['Holiday']);
  assert.equal((await home.json('disconnect', 'google')).revocation, 'revoked');
});

test('Gmail: sign-in, labels, and changes through the history', async (t) => {
  const mail = (id, subject) => ({
    id,
    subject,
    user_email: ALICE,
    from: 'bo@example.test',
    to: ALICE,
    label_ids: ['INBOX', 'UNREAD'],
    date: hoursFromNow(-1),
  });
  const labels = [{ id: 'Label_ops', user_email: ALICE, name: 'Ops' }];
  const messages = [mail('m1', 'Lunch'), mail('m2', 'Invoice'), mail('m3', 'Offer')];
  const google = await startEmulator(t, 'google', { users: [{ email: ALICE }], labels, messages });
  const home = googleHome(t, google, 'gmail', '/gmail/v1/users/me');
  await signIn(home, 'gmail', ALICE);
  assert.ok(titles(await synced(home, 'gmail', 'label')).includes('Ops'));
  assert.deepEqual(titles(await synced(home, 'gmail', 'email')), ['Invoice', 'Lunch', 'Offer']);

  const call = google.callAs(home, 'gmail');
  await call('POST', '/gmail/v1/users/me/messages/m1/modify', {
    addLabelIds: ['Label_ops'],
    removeLabelIds: ['UNREAD'],
  });
  await call('POST', '/gmail/v1/users/me/messages/m2/trash', {});
  await call('DELETE', '/gmail/v1/users/me/messages/m3');
  const left = await synced(home, 'gmail', 'email');
  assert.deepEqual(
    left.map(({ title, state, fields }) => [title, state, fields.labels.sort()]),
    [['Lunch', 'read', ['INBOX', 'Ops']]],
  );
  assert.equal(google.requestsTo('/gmail/v1/users/me/messages').length, 1, 'all mail is listed only once');
  assert.equal((await home.json('sync', 'gmail')).requests, 2);
});

test('Slack: sign-in as a user, and a message that is posted, edited and deleted', async (t) => {
  const user_scopes = ['channels', 'groups', 'im', 'mpim']
    .flatMap((kind) => [`${kind}:read`, `${kind}:history`])
    .concat('users:read');
  const seed = {
    team: { name: 'Acme', domain: 'acme' },
    users: [{ name: 'alice', real_name: 'Alice Ames', email: ALICE }],
    channels: [{ name: 'ops' }],
    app: { user_scopes },
  };
  // It has no users.conversations, so the list of all conversations stands in.
  const slack = await startEmulator(
    t,
    'slack',
    seed,
    ({ path }) => path === '/api/users.conversations' && { path: '/api/conversations.list' },
  );
  const home = homeFor(t, 'slack', `${slack.url}/api`, { oauth: { redirect_uri: slack.redirect } });
  const account = await signIn(home, 'slack', ALICE);
  assert.deepEqual([account.label, account.scopes], ['alice at Acme', user_scopes]);
  assert.match(await home.ok(['token', 'slack']), /^xoxp-/);

  const call = slack.callAs(home, 'slack');
  const channel = (await synced(home, 'slack', 'conversation')).find(({ title }) => title === '#ops').externalId;
  const { ts } = await call('POST', '/api/chat.postMessage', { channel, text: 'Deploying' });
  const [message] = await synced(home, 'slack', 'message');
  assert.deepEqual([message.title, message.author, message.container], ['Deploying', 'Alice Ames', '#ops']);

  await call('POST', '/api/chat.update', { channel, ts, text: 'Deployed' });
  assert.deepEqual(titles(await synced(home, 'slack', 'message')), ['Deployed']);
  await call('POST', '/api/chat.delete', { channel, ts });
  // Slack reports no deletions, so it takes a full listing.
  await home.ok(['sync', 'slack', '--full']);
  assert.deepEqual(await synced(home, 'slack', 'message'), []);
});

test('Linear: sign-in, rotating refresh, issues and revocation', async (t) => {
  const teams = [
    {
      key: 'ENG',
      name: 'Engineering',
      states: [
        { name: 'Todo', type: 'unstarted' },
        { name: 'Done', type: 'completed' },
      ],
    },
  ];
  const issue = (title, state) => ({ team: 'ENG', title, state, assignee: ALICE });
  const seed = {
    users: [{ email: ALICE, name: 'Alice' }],
    teams,
    issues: [issue('Fix login', 'Todo'), issue('Ship', 'Done')],
    app: { scopes: ['read'] },
  };
  // Its schema has neither our filter nor `trashed`, so its own filter stands in, with our other fields.
  const adapt = ({ body }) => {
    const selection =
      body.includes('Assigned') &&
      JSON.parse(body)
        .query.match(/\{\s+nodes[^]*/)[0]
        .replace('trashed', '');
    return (
      selection && { body: JSON.stringify({ query: `{ issues(filter: {assignee: {eq: "${ALICE}"}}) ${selection}` }) }
    );
  };
  // And its users have no `organization`.
  const identity = '[identity]\ngraphql = "{ viewer { id email } }"\nid = ["/data/viewer/id"]';
  const linear = await startEmulator(t, 'linear', seed, adapt);
  const home = homeFor(t, 'linear', linear.url, { oauth: { redirect_uri: linear.redirect }, more: identity });
  assert.equal((await signIn(home, 'linear', ALICE)).label, ALICE);
  await assertRefreshes(home, 'linear');

  const issues = (await synced(home, 'linear', 'issue')).map(({ title, state, done, container }) => [
    title,
    state,
    done,
    container,
  ]);
  assert.deepEqual(issues.sort(), [
    ['Fix login', 'Todo', false, 'Engineering'],
    ['Ship', 'Done', true, 'Engineering'],
  ]);

  const headers = { authorization: `Bearer ${await home.ok(['token', 'linear'])}`, 'content-type': 'application/json' };
  const ask = () => fetch(`${linear.url}/graphql`, { method: 'POST', headers, body: '{"query":"{ viewer { id } }"}' });
  assert.equal((await ask()).status, 200);
  assert.equal((await home.json('disconnect', 'linear')).revocation, 'revoked');
  assert.equal((await ask()).status, 401);
});

test('Microsoft: sign-in with PKCE, identity and rotating refresh', async (t) => {
  // Its routes have no tenant. It serves neither mail nor calendars.
  const microsoft = await startEmulator(t, 'microsoft', { users: [{ email: ALICE, name: 'Alice' }] }, ({ path }) => ({
    path: path.replace('/common', ''),
  }));
  const home = homeFor(t, 'outlook', `${microsoft.url}/v1.0`, {
    oauth: { redirect_uri: microsoft.redirect },
    more: '[sync]\nwhat = []',
  });
  const account = await signIn(home, 'outlook', ALICE);
  assert.deepEqual([account.label, account.hasRefreshToken], [ALICE, true]);
  assert.ok(microsoft.requestsTo('/common/oauth2/v2.0/token')[0].form.code_verifier);
  await assertRefreshes(home, 'outlook');
});
