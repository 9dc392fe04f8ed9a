// Writes the page's calls and the shell's allow-list from the routes that the daemon marks for the page.

import { operationsOf, schemaName } from './openapi.mjs';

const NOTICE = "Generated from the daemon's routes by `make types`. Do not edit.";

export const pageOperations = (document) => operationsOf(document).filter((it) => it['x-lanyard-page']);

/** The text of each generated file, by its path. `protocolTypes` is the text of protocol.generated.ts. */
export function generate(document, protocolTypes) {
  const operations = pageOperations(document);
  const { schemas } = document.components;
  // A type that is private to the daemon has no name in the page, so it is spelled out.
  const spell = (name) => (protocolTypes.includes(`export type ${name} `) ? `T.${name}` : typeOf(schemas[name], spell));
  return {
    'src-tauri/src/page_routes.rs': [
      `//! ${NOTICE}\n`,
      'pub const ROUTES: &[(&str, &str)] = &[',
      ...operations.map(({ method, route }) => `    ("${method}", "${route}"),`),
      '];\n',
    ].join('\n'),
    'ui/src/lib/api.generated.ts': [
      `// ${NOTICE}\n`,
      "import type * as T from './protocol.generated';",
      "import { call } from './shell';\n",
      'export const api = {',
      ...operations.map((operation) => `  ${pageCall(operation, schemas, spell)},`),
      '};\n',
    ].join('\n'),
  };
}

function pageCall({ operationId, method, route, ids, query, body, reply }, schemas, spell) {
  const parameters = ids.map((name) => `${name}: string`);
  const passed = ids.length > 0 ? [`ids: [${ids.join(', ')}]`] : [];
  const take = (name, schema) => {
    const { required = [], properties } = schema.$ref ? schemas[schemaName(schema)] : schema;
    parameters.push(`${name}${properties && required.length === 0 ? '?' : ''}: ${typeOf(schema, spell)}`);
    passed.push(name);
  };
  if (body) take('body', body);
  if (Object.keys(query.properties).length > 0) take('query', query);

  // Beside `ok` stands nothing, a named type, or one field, which is given unwrapped.
  const rest = reply.allOf?.[1];
  const [field, schema = rest] = Object.entries(rest?.properties ?? {})[0] ?? [];
  if (field) passed.push(`field: '${field}'`);
  const details = passed.length > 0 ? `, { ${passed.join(', ')} }` : '';
  const signature = `(${parameters.join(', ')}): Promise<${schema ? typeOf(schema, spell) : 'unknown'}>`;
  return `${operationId}: ${signature} => call('${method}', '${route}'${details})`;
}

// Named types come from ts-rs, so only what a route's own declaration can spell is needed here.
function typeOf(schema, spell) {
  if (schema.$ref) return spell(schemaName(schema));
  if (schema.anyOf) return schema.anyOf.map((choice) => typeOf(choice, spell)).join(' | ');
  if (Array.isArray(schema.type)) return schema.type.map((type) => typeOf({ ...schema, type }, spell)).join(' | ');
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(' | ');
  if (schema.type === 'array') return `Array<${typeOf(schema.items, spell)}>`;
  if (schema.type === 'integer') return 'number';
  if (['string', 'number', 'boolean', 'null'].includes(schema.type)) return schema.type;
  if (schema.additionalProperties === true) return 'Record<string, T.JsonValue>';
  if (!schema.properties) throw new Error(`No TypeScript type is known for ${JSON.stringify(schema)}`);
  const fields = Object.entries(schema.properties).map(
    ([name, field]) => `${name}${schema.required?.includes(name) ? '' : '?'}: ${typeOf(field, spell)}`,
  );
  return `{ ${fields.join('; ')} }`;
}

/** The names of the types by which `schema` comes to hold a `Secret`, if it can. */
export function wayToSecret(schema, schemas, seen = new Set()) {
  if (typeof schema !== 'object' || schema === null) return undefined;
  const name = typeof schema.$ref === 'string' ? schemaName(schema) : undefined;
  if (name === 'Secret') return [name];
  if (name && !seen.has(name)) {
    const way = wayToSecret(schemas[name], schemas, seen.add(name));
    if (way) return [name, ...way];
  }
  return Object.values(schema)
    .map((part) => wayToSecret(part, schemas, seen))
    .find(Boolean);
}
