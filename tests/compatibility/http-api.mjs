// The routes and schemas of an OpenAPI document.

import { operationsOf, schemaName } from '../structure/openapi.mjs';
import { Snapshot } from './snapshot.mjs';

export function httpApi(document) {
  const snapshot = new Snapshot();
  const described = new Set();
  const unwrap = (schema) => (schema?.$ref ? document.components.schemas[schemaName(schema)] : schema);

  // A named type is described once for each way that it travels: what is harmless in a request
  // can break the reader of a reply.
  function describe(way, subject, schema) {
    const choices = choicesOf(schema);
    const types = new Set(choices.filter((it) => !('const' in it) && it.type !== 'null').map(typeName));
    const values = choices.filter((it) => 'const' in it).map((it) => JSON.stringify(it.const));
    const mayBeNull = choices.some(({ type }) => type === 'null');
    if (way === 'request') snapshot.add(subject, ...types, ...values, mayBeNull && 'null');
    else snapshot.add(subject, [...types].sort().join('|'), ...values, mayBeNull && '!null');

    for (const choice of choices) {
      if (choice.$ref) describeNamed(way, schemaName(choice));
      if (choice.items?.$ref) describeNamed(way, schemaName(choice.items));
      else if (choice.items) describe(way, `${subject}[]`, choice.items);
      if (choice.type === 'object') describeFields(way, subject + tagOf(choice, choices), choice);
    }
  }

  function describeNamed(way, name) {
    const subject = `${way} ${name}`;
    if (described.has(subject)) return;
    described.add(subject);
    describe(way, subject, document.components.schemas[name]);
  }

  function describeFields(way, subject, { properties = {}, required = [], additionalProperties }) {
    snapshot.add(subject);
    for (const [name, field] of Object.entries(properties)) describe(way, `${subject}.${name}`, field);
    for (const name of required) {
      if (way === 'request') snapshot.add(subject, `!${name}`);
      else snapshot.add(`${subject}.${name}`, 'always');
    }
    if (additionalProperties) describe(way, `${subject}.*`, additionalProperties);
    if (additionalProperties === false && way === 'request') snapshot.add(subject, '!(no other fields)');
  }

  for (const { method, route, operationId, status, media, query, body, reply } of operationsOf(document)) {
    const subject = `${method} ${route}`;
    const needed = query.required.map((name) => `!?${name}`);
    snapshot.add(subject, operationId, `${status} ${media}`, ...needed, unwrap(body)?.required?.length > 0 && '!body');
    for (const [name, schema] of Object.entries(query.properties)) describe('request', `${subject} ?${name}`, schema);
    if (body) describe('request', `${subject} body`, body);
    // Every JSON reply has `ok`, which is not worth a line a route.
    for (const part of (reply.allOf ?? [reply]).filter((it) => !it.properties?.ok)) {
      // By its fields, because a reply of one field gets a named type when it gains a second.
      describe('reply', `${subject} reply`, unwrap(part));
    }
  }
  describe('reply', 'refusal', document.components.responses.Refusal.content['application/json'].schema);
  return snapshot;
}

/** The alternatives of a schema, however they are spelled. */
function choicesOf(schema) {
  if (schema === true) return [{}];
  const { oneOf, anyOf = oneOf, ...shared } = schema;
  if (anyOf) return [...(shared.properties ? [shared] : []), ...anyOf.flatMap(choicesOf)];
  if (schema.enum) return schema.enum.map((value) => ({ const: value }));
  return Array.isArray(schema.type) ? schema.type.map((type) => ({ ...schema, type })) : [schema];
}

function typeName(schema) {
  if (schema.$ref) return schemaName(schema);
  if (schema.type === 'array' && schema.items?.$ref) return `${schemaName(schema.items)}[]`;
  return (schema.type === 'string' && schema.format) || (schema.type ?? 'any');
}

// The variants of a tagged enum are told apart by their tag, so that their order is free.
function tagOf({ properties = {} }, choices) {
  const tag = Object.values(properties).find((field) => typeof field.const === 'string');
  return tag && choices.length > 1 ? `(${tag.const})` : '';
}
