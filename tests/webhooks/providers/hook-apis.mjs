// Each provider's API for hooks, as a strict fake. A rule that is broken throws, which fails the test.
//
// `routes(world)` keeps its hooks in `world`. `targets` is what Lanyard should subscribe to, and `forbidden` is the
// reply to a token that lacks the right, after which Lanyard's message should match `advice`.
import assert from 'node:assert/strict';
import { readFileSync, readdirSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { buildClientSchema, buildSchema, graphql } from 'graphql';
import { CLIENT } from '../../independent/accounts.mjs';
import { schemaFromTypes } from '../../independent/declarations.mjs';
import { npmPackage, pythonPackage } from '../../independent/packages.mjs';
import { post } from './receiver.mjs';

const DAY = 86_400_000;
const GONE = { status: 404, json: { message: 'Not Found' } };

/** One entry a page, so that a hook is found only by paging. */
function pageOf(list, position) {
  const at = Number(position ?? 0);
  return { entries: list.slice(at, at + 1), next: at + 1 < list.length ? String(at + 1) : null };
}

const removing = (world, reply) => (request) => (world.remove(request.id) ? reply : GONE);

/** Runs each request against the vendor's own schema. */
const running = (schema, rootValue) => async (request) => {
  const { query: source, variables: variableValues } = request.json;
  const json = await graphql({ schema, source, variableValues, rootValue });
  assert.ifError(json.errors?.[0]);
  return { json };
};

const asana = {
  targets: ['11', '12'],
  forbidden: { status: 403, json: { errors: [{ message: 'The following scopes must be present' }] } },
  advice: /--scope webhooks:write/,
  routes: (world) => ({
    'GET /users/me': () => ({ json: { data: { workspaces: [{ gid: '11' }, { gid: '12' }] } } }),
    'GET /users/me/user_task_list': ({ query }) => ({ json: { data: { gid: `list-${query.workspace}` } } }),
    'GET /webhooks': ({ query }) => {
      const { entries, next } = pageOf(world.on(query.workspace), query.offset);
      const data = entries.map(({ id, url, isLive }) => ({ gid: id, target: url, active: isLive }));
      return { json: { data, next_page: next && { offset: next } } };
    },
    'POST /webhooks': async ({ json: { data } }) => {
      assert.deepEqual(data.filters, [{ resource_type: 'task' }]);
      const secret = world.newSecret();
      const greeted = await post(data.target, { headers: { 'x-hook-secret': secret } });
      assert.deepEqual([greeted.status, greeted.headers.get('x-hook-secret')], [200, secret]);
      const gid = world.add(data.resource.match(/^list-(\d+)$/)[1], data.target, secret);
      return { status: 201, json: { data: { gid }, 'X-Hook-Secret': secret } };
    },
    'DELETE /webhooks/:id': removing(world, { json: { data: {} } }),
  }),
};

const bamboohr = {
  targets: ['employees'],
  forbidden: { status: 403 },
  advice: /--scope webhooks/,
  routes: (world) => ({
    'GET /webhooks/monitor_fields': () => ({ json: { fields: ['jobTitle', 'payRate'].map((alias) => ({ alias })) } }),
    'GET /webhooks': () => ({ json: { webhooks: world.hooks.map(({ id, name }) => ({ id, name, url: `/${id}` })) } }),
    'POST /webhooks': ({ json: { name, url, format, events, monitorFields } }) => {
      if (monitorFields.includes('payRate')) return { status: 403, json: { errors: [{ error: 'Permission denied' }] } };
      assert.deepEqual([format, events.length, monitorFields], ['json', 3, ['jobTitle']]);
      const privateKey = world.newSecret();
      return { status: 201, json: { id: world.add('employees', url, privateKey, { name }), privateKey } };
    },
    'DELETE /webhooks/:id': removing(world, { body: '' }),
  }),
};

const clickup = {
  targets: ['7'],
  canSuspend: true,
  routes: (world) => ({
    'GET /team': () => ({ json: { teams: [{ id: '7' }] } }),
    'GET /team/7/webhook': () => {
      const view = ({ id, url, isLive }) => ({
        id,
        endpoint: url,
        health: { status: isLive ? 'active' : 'suspended' },
      });
      return { json: { webhooks: world.hooks.map(view) } };
    },
    'POST /team/7/webhook': ({ json: { endpoint, events } }) => {
      assert.ok(['taskCreated', 'taskUpdated', 'taskDeleted'].every((event) => events.includes(event)));
      const secret = world.newSecret();
      return { json: { id: world.add('7', endpoint, secret), webhook: { secret } } };
    },
    'DELETE /webhook/:id': removing(world, { json: {} }),
  }),
};

const github = {
  targets: ['acme/app'],
  isNamed: true,
  canSuspend: true,
  forbidden: GONE,
  advice: /--scope admin:repo_hook/,
  routes: (world) => ({
    'GET /repos/acme/app/hooks': () => ({
      json: world.hooks.map(({ id, url, isLive }) => ({ id: +id, active: isLive, config: { url } })),
    }),
    'POST /repos/acme/app/hooks': ({ json: { events, config } }) => {
      assert.deepEqual([events, config.content_type], [['issues', 'pull_request'], 'json']);
      return { status: 201, json: { id: +world.add('acme/app', config.url, config.secret) } };
    },
    'DELETE /repos/acme/app/hooks/:id': removing(world, { status: 204 }),
  }),
};

const google = {
  targets: ['primary', 'team#1@group.calendar.google.com'],
  renewedAfterDays: 5,
  isUnlisted: true,
  routes(world) {
    const files = ['calendar.v3', 'gmail.v1'].map((api) => `googleapiclient/discovery_cache/documents/${api}.json`);
    const { schemas } = JSON.parse(pythonPackage('google-api-python-client==2.204.1', ...files).text(files[0]));
    const assertIsChannel = (sent) =>
      Object.entries(sent).forEach(([name, value]) =>
        assert.equal(typeof value, schemas.Channel.properties[name].type),
      );
    const holidays = { id: 'en.uk#holiday@group.v.calendar.google.com' };
    const items = [{ id: 'me@example.test', primary: true }, { id: google.targets[1] }, holidays];
    return {
      'GET /users/me/calendarList': () => ({ json: { items } }),
      'POST /calendars/:id/events/watch': ({ id: calendar, json }) => {
        assertIsChannel(json);
        assert.match(json.id, /^[\w+/=-]{1,64}$/);
        assert.ok(json.type === 'web_hook' && world.hooks.every(({ id }) => id !== json.id));
        world.add(calendar, json.address, json.token, { id: json.id, ends: +json.expiration });
        return { json: { id: json.id, resourceId: `of-${json.id}`, expiration: json.expiration } };
      },
      'POST /channels/stop': ({ json }) => {
        assertIsChannel(json);
        assert.equal(json.resourceId, `of-${json.id}`);
        return removing(world, { status: 204 })(json);
      },
    };
  },
};

const JIRA = '/ex/jira/site-1/rest/api/3';
const jira = {
  targets: ['site-1'],
  sender: 'jira app',
  renewedAfterDays: 21,
  forbidden: { status: 401, json: { code: 401, message: 'Unauthorized; scope does not match' } },
  advice: /--scope manage:jira-webhook/,
  routes: (world) => ({
    'GET /oauth/token/accessible-resources': () => ({ json: [{ id: 'site-1', scopes: ['read:jira-work'] }] }),
    [`GET ${JIRA}/myself`]: () => ({ json: { accountId: '5:a"b' } }),
    [`GET ${JIRA}/webhook`]: () => ({ json: { values: world.hooks.map(({ id, url }) => ({ id: +id, url })) } }),
    [`POST ${JIRA}/webhook`]: ({ json: { url, webhooks } }) => {
      assert.deepEqual([webhooks.length, webhooks[0].jqlFilter], [1, 'assignee = "5:a\\"b"']);
      const createdWebhookId = +world.add('site-1', url, CLIENT.secret, { ends: world.now() + 30 * DAY });
      return { json: { webhookRegistrationResult: [{ createdWebhookId }] } };
    },
    [`PUT ${JIRA}/webhook/refresh`]: ({ json: { webhookIds } }) => {
      const ends = world.now() + 30 * DAY;
      world.hooks.filter(({ id }) => webhookIds.includes(+id)).forEach((hook) => (hook.ends = ends));
      return { json: { expirationDate: new Date(ends).toISOString().replace('Z', '+0000') } };
    },
    [`DELETE ${JIRA}/webhook`]: ({ json: { webhookIds } }) => {
      assert.ok(webhookIds.every(Number.isInteger));
      webhookIds.forEach((id) => world.remove(String(id)));
      return { status: 202 };
    },
  }),
};

const linear = {
  targets: ['public-teams'],
  canSuspend: true,
  forbidden: { status: 400, json: { errors: [{ message: 'Invalid scope', extensions: { type: 'forbidden' } }] } },
  advice: /--scope admin/,
  routes(world) {
    const sdk = npmPackage('@linear/sdk@98.0.0', 'dist');
    const types = readdirSync(sdk.path('dist')).find((name) => /^index-.*\.d\.mts$/.test(name));
    const schema = buildSchema(schemaFromTypes(sdk.text(`dist/${types}`), ['Query', 'Mutation']), {
      assumeValid: true,
    });
    return {
      'POST /graphql': running(schema, {
        webhooks({ after }) {
          const { entries, next } = pageOf(world.hooks, after);
          const nodes = entries.map((hook) => ({ ...hook, enabled: hook.isLive }));
          return { nodes, pageInfo: { hasNextPage: next !== null, endCursor: next } };
        },
        webhookCreate({ input }) {
          assert.deepEqual([input.resourceTypes, input.allPublicTeams], [['Issue'], true]);
          return { webhook: { id: world.add('public-teams', input.url, input.secret) } };
        },
        webhookDelete: ({ id }) => ({ success: world.remove(id) }),
      }),
    };
  },
};

const outlook = {
  targets: ['events', 'messages'],
  renewedAfterDays: 5,
  routes(world) {
    const endOf = ({ expirationDateTime }) => {
      const minutes = (Date.parse(expirationDateTime) - world.now()) / 60_000;
      assert.ok(minutes >= 45 && minutes <= 10_080, `a life of ${minutes} minutes`);
      return Date.parse(expirationDateTime);
    };
    return {
      'GET /subscriptions': ({ query, headers }) => {
        const { entries, next } = pageOf(world.hooks, query.at);
        const value = entries.map(({ id, url }) => ({ id, notificationUrl: url }));
        return { json: { value, '@odata.nextLink': next && `http://${headers.host}/subscriptions?at=${next}` } };
      },
      'POST /subscriptions': async ({ json }) => {
        assert.ok(json.changeType === 'created,updated,deleted' && json.clientState.length <= 128);
        for (const url of [json.notificationUrl, json.lifecycleNotificationUrl]) {
          assert.equal((await post(`${url}?validationToken=a+b%3A`)).text, 'a b:');
        }
        const target = json.resource.match(/^\/me\/(\w+)$/)[1];
        const id = world.add(target, json.notificationUrl, json.clientState, { ends: endOf(json) });
        return { status: 201, json: { ...json, id } };
      },
      'PATCH /subscriptions/:id': ({ id, json }) => {
        const hook = world.hooks.find((hook) => hook.id === id);
        return hook ? { json: { ...json, id: Object.assign(hook, { ends: endOf(json) }).id } } : GONE;
      },
      'DELETE /subscriptions/:id': removing(world, { status: 204 }),
    };
  },
};

const shopify = {
  targets: [
    'orders/create',
    'orders/delete',
    'orders/updated',
    'products/create',
    'products/delete',
    'products/update',
  ],
  forbidden: {
    json: {
      data: {
        webhookSubscriptions: { nodes: [] },
        webhookSubscriptionCreate: { userErrors: [{ message: 'Address is invalid' }] },
      },
    },
  },
  advice: /Address is invalid.*`public_url` is HTTPS/,
  routes(world) {
    const manifest = readFileSync(
      new URL('../../../crates/providers/src/connectors/shopify/manifest.toml', import.meta.url),
      'utf8',
    );
    const file = `dist/data/admin_${manifest.match(/\/admin\/api\/([\d-]+)/)[1]}.json.gz`;
    const packed = readFileSync(npmPackage('@shopify/dev-mcp@1.16.0', 'dist/data').path(file));
    return {
      'POST /graphql.json': running(buildClientSchema(JSON.parse(gunzipSync(packed)).data), {
        webhookSubscriptions: ({ uri }) => ({
          nodes: world.hooks.filter(({ url }) => url === uri).map(({ id }) => ({ id, uri })),
        }),
        webhookSubscriptionCreate({ topic, webhookSubscription: { uri, includeFields } }) {
          assert.deepEqual(includeFields, ['id', 'updated_at']);
          const id = world.add(topic.toLowerCase().replace('_', '/'), uri, CLIENT.secret);
          return { webhookSubscription: { id }, userErrors: [] };
        },
        webhookSubscriptionDelete: ({ id }) => ({ deletedWebhookSubscriptionId: world.remove(id) ? id : null }),
      }),
    };
  },
};

export const HOOK_APIS = { asana, bamboohr, clickup, github, google, jira, linear, outlook, shopify };
