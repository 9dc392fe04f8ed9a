// What we send to Google, checked against the discovery documents in its Python client.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startFake } from '../support/index.mjs';
import { addAndSync, homeFor, hoursFromNow, synced, titles } from './accounts.mjs';
import { pythonPackage } from './packages.mjs';

const FILES = ['calendar.v3', 'gmail.v1'].map((api) => `googleapiclient/discovery_cache/documents/${api}.json`);
const client = pythonPackage('google-api-python-client==2.204.1', ...FILES);
const [calendar, gmail] = FILES.map((file) => JSON.parse(client.text(file)));

const methodsIn = ({ methods = {}, resources = {} }) => [
  ...Object.values(methods),
  ...Object.values(resources).flatMap(methodsIn),
];

/** Asserts that a reply of ours has only what the schema has, so that what we read from it is real. */
function assertShape(document, schema, value, place) {
  const { type, items, properties } = schema.$ref ? document.schemas[schema.$ref] : schema;
  assert.equal(Array.isArray(value) ? 'array' : typeof value, type === 'integer' ? 'number' : type, place);
  if (type === 'array') value.forEach((entry) => assertShape(document, items, entry, place));
  for (const [name, member] of type === 'object' ? Object.entries(value) : []) {
    assert.ok(properties[name], `${place}.${name} is not in the schema`);
    assertShape(document, properties[name], member, `${place}.${name}`);
  }
}

/** Checks each request and its reply, and gives the ids of the methods that were called. */
function assertDescribed(document, { requests, routes }, scopes) {
  const called = requests.map((request) => {
    const matches = ({ httpMethod, path }) =>
      httpMethod === request.method &&
      new RegExp(`^/${document.servicePath}${path.replace(/\{\w+\}/g, '[^/]+')}$`).test(request.path);
    const method = methodsIn(document).find(matches);
    assert.ok(method, `${request.path} is not described`);
    assert.ok(
      method.scopes.some((scope) => scopes.includes(scope)),
      `our scopes do not cover ${method.id}`,
    );
    const query = new URLSearchParams(request.search);
    for (const [name, value] of query) {
      const rule = method.parameters[name];
      assert.equal(rule?.location, 'query', `${method.id} has no ${name}`);
      assert.ok(rule.repeated || query.getAll(name).length === 1, `${name} is repeated`);
      assert.ok(rule.enum?.includes(value) ?? true, `${name}=${value}`);
      const form = {
        boolean: /^(true|false)$/,
        integer: /^\d+$/,
        uint64: /^\d+$/,
        'date-time': /^[\d-]{10}T[\d:]{8}Z$/,
      };
      assert.match(value, form[rule.format] ?? form[rule.type] ?? /./, name);
    }
    const route = routes[`GET ${request.path}`];
    assertShape(document, method.response, (route.json ? route : route(request)).json, method.response.$ref);
    return method.id;
  });
  return [...new Set(called)].sort();
}

async function scopesOf(home, provider) {
  return (await home.json('providers')).find(({ id }) => id === provider).permissions.map(({ scope }) => scope);
}

test("Google Calendar's requests, least scopes and the fields that we read", async (t) => {
  const event = (id) => ({
    id,
    summary: id,
    status: 'confirmed',
    htmlLink: 'https://calendar.example.test/event',
    location: 'Room 1',
    description: '<b>Budget</b>',
    eventType: 'default',
    hangoutLink: 'https://meet.example.test/a',
    recurringEventId: 'series',
    iCalUID: 'uid',
    organizer: { displayName: 'Bo', email: 'bo@example.test' },
    attendees: [{ email: 'me@example.test', displayName: 'Me', self: true, responseStatus: 'declined' }],
    start: { dateTime: hoursFromNow(1) },
    end: { dateTime: hoursFromNow(2) },
  });
  const fake = await startFake(t, {
    'GET /calendar/v3/users/me/calendarList': {
      json: { items: [{ id: 'team#1@example.test', summary: 'Team', accessRole: 'reader' }] },
    },
    'GET /calendar/v3/calendars/team%231%40example.test/events': ({ query }) => {
      if (query.syncToken) return { json: { items: [{ id: 'a', status: 'cancelled' }], nextSyncToken: 's2' } };
      return {
        json: query.pageToken
          ? { items: [event('b')], nextSyncToken: 's1' }
          : { items: [event('a')], nextPageToken: 'p2' },
      };
    },
  });
  const home = homeFor(t, 'google', `${fake.url}/calendar/v3`);
  await addAndSync(home, 'google');
  const events = await synced(home, 'google', 'event');
  assert.deepEqual(
    events.map(({ title, done, author }) => [title, done, author]),
    [['b', true, 'Bo']],
  );
  assert.deepEqual(assertDescribed(calendar, fake, await scopesOf(home, 'google')), [
    'calendar.calendarList.list',
    'calendar.events.list',
  ]);

  // The document lists, in words, what may not go with a sync token.
  const barred = calendar.resources.events.methods.list.parameters.syncToken.description.match(/(?<=^- )\w+/gm);
  assert.ok(barred.includes('timeMin'));
  assert.deepEqual(
    barred.filter((name) => name in fake.requests.find(({ query }) => query.syncToken).query),
    [],
  );
});

test("Gmail's requests, least scope and the fields that we read", async (t) => {
  const message = (id) => ({
    json: {
      id,
      threadId: id,
      labelIds: ['INBOX'],
      snippet: '',
      historyId: '5',
      internalDate: `${Date.now()}`,
      payload: { headers: [{ name: 'Subject', value: id }] },
    },
  });
  const fake = await startFake(t, {
    'GET /gmail/v1/users/me/labels': { json: { labels: [{ id: 'INBOX', name: 'INBOX', type: 'system' }] } },
    'GET /gmail/v1/users/me/profile': { json: { historyId: '7' } },
    'GET /gmail/v1/users/me/messages': ({ query }) => ({
      json: query.pageToken ? { resultSizeEstimate: 0 } : { messages: [{ id: 'a' }], nextPageToken: 'p2' },
    }),
    'GET /gmail/v1/users/me/messages/a': message('a'),
    'GET /gmail/v1/users/me/messages/b': message('b'),
    'GET /gmail/v1/users/me/history': {
      json: {
        historyId: '9',
        history: [{ messagesAdded: [{ message: { id: 'b' } }] }, { messagesDeleted: [{ message: { id: 'a' } }] }],
      },
    },
  });
  const home = homeFor(t, 'gmail', `${fake.url}/gmail/v1/users/me`);
  await addAndSync(home, 'gmail');
  assert.deepEqual(titles(await synced(home, 'gmail', 'email')), ['b']);
  const methods = ['getProfile', 'history.list', 'labels.list', 'messages.get', 'messages.list'].map(
    (name) => `gmail.users.${name}`,
  );
  assert.deepEqual(assertDescribed(gmail, fake, await scopesOf(home, 'gmail')), methods);
});
