// Our queries run against the vendors' GraphQL schemas, which make up the answers from their types.
import assert from 'node:assert/strict';
import { readFileSync, readdirSync } from 'node:fs';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { buildClientSchema, buildSchema, getNullableType, graphql, isEnumType, isLeafType, isListType } from 'graphql';
import { startFake } from '../support/index.mjs';
import { homeFor, hoursFromNow, synced } from './accounts.mjs';
import { schemaFromTypes } from './declarations.mjs';
import { npmPackage } from './packages.mjs';

const SCALARS = {
  Int: 1,
  Float: 1,
  Boolean: false,
  DateTime: hoursFromNow(-1),
  TimelessDate: '2031-03-09',
  Decimal: '19.9',
};

/** Every list has two pages of one node. Whatever would mark a node as gone is null. */
function invent(source, args, _context, { fieldName, returnType, parentType }) {
  const page = args.after ? 2 : (source?.page ?? 1);
  const special = { id: `gid://x/${parentType}/${page}`, hasNextPage: page === 1, archivedAt: null, cancelledAt: null };
  if (fieldName in special) return special[fieldName];
  const valueOf = (wrapped) => {
    const type = getNullableType(wrapped);
    if (isListType(type)) return [valueOf(type.ofType)];
    if (isEnumType(type)) return type.getValues()[0].value;
    return isLeafType(type) ? (SCALARS[type.name] ?? `${parentType} ${fieldName}`) : { page };
  };
  return valueOf(returnType);
}

async function startSchema(t, path, schema) {
  const errors = [];
  const answer = async ({ body }) => {
    const { query: source, variables: variableValues } = JSON.parse(body);
    const json = await graphql({ schema, source, variableValues, fieldResolver: invent });
    errors.push(...(json.errors ?? []).map(({ message }) => message));
    return { json };
  };
  const fake = await startFake(t, { [`POST ${path}`]: answer });
  return { ...fake, errors, variables: () => fake.requests.map(({ body }) => JSON.parse(body).variables ?? {}) };
}

async function connect(home, server, ...args) {
  const { code, stderr } = await home.run(['connect', ...args, '--token-stdin'], { stdin: 'personal\n' });
  assert.deepEqual(server.errors, []);
  assert.equal(code, 0, stderr);
  await home.run(['sync', args[0]]);
  assert.deepEqual(server.errors, []);
}

test("Shopify: identity, shop, products and orders fit the Admin API's schema", async (t) => {
  const manifest = readFileSync(new URL('../../crates/providers/src/connectors/shopify/manifest.toml', import.meta.url), 'utf8');
  const [base, version] = manifest.match(/\/admin\/api\/([\d-]+)/);
  const file = npmPackage('@shopify/dev-mcp@1.16.0', 'dist/data').path(`dist/data/admin_${version}.json.gz`);
  const shopify = await startSchema(
    t,
    `${base}/graphql.json`,
    buildClientSchema(JSON.parse(gunzipSync(readFileSync(file))).data),
  );
  const home = homeFor(t, 'shopify', `${shopify.url}${base}`);
  await connect(home, shopify, 'shopify', '--field', 'shop=https://acme.myshopify.com/admin');

  assert.equal((await synced(home, 'shopify', 'shop'))[0].title, 'Shop name');
  assert.deepEqual(
    (await synced(home, 'shopify', 'product')).map(({ url }) => url).sort(),
    [1, 2].map((id) => `https://acme.myshopify.com/admin/products/${id}`),
  );
  assert.deepEqual(
    (await synced(home, 'shopify', 'order')).map(({ fields }) => fields.total),
    ['19.9', '19.9'],
  );
  assert.ok(shopify.variables().some(({ after, q }) => after && /^updated_at:>='[\dT:-]+Z'$/.test(q)));
  assert.deepEqual(shopify.errors, []);
});

test("Linear: identity and issues fit the schema that its SDK's types describe", async (t) => {
  const sdk = npmPackage('@linear/sdk@98.0.0', 'dist');
  const types = readdirSync(sdk.path('dist')).find((name) => /^index-.*\.d\.mts$/.test(name));
  const linear = await startSchema(t, '/graphql', buildSchema(schemaFromTypes(sdk.text(`dist/${types}`))));
  const home = homeFor(t, 'linear', linear.url);
  await connect(home, linear, 'linear');

  const issues = await synced(home, 'linear', 'issue');
  assert.deepEqual(
    issues.map(({ title, dueAt, container }) => [title, dueAt, container]),
    Array(2).fill(['Issue title', '2031-03-09', 'Team name']),
  );
  assert.ok(
    linear.variables().some(({ after, includeArchived }) => after && includeArchived),
    'changes were asked for, in pages',
  );
  assert.deepEqual(linear.errors, []);
});
