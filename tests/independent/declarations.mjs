// Reads the flat, generated TypeScript declarations in which vendors' SDKs describe their APIs.
import assert from 'node:assert/strict';

const withoutComments = (source) => source.replace(/\/\*[^]*?\*\/|^\s*\/\/.*/gm, '');

/** Each interface or object type by name, as `{ heading, members }`. A member is `{ name, optional, type }`. */
export function objectTypes(source) {
  const declarations = withoutComments(source).matchAll(
    /^(?:export )?(?:interface|type) ([\w$]+)([^{;]*)\{(\}|[^]*?^\})/gm,
  );
  return new Map(
    [...declarations].map(([, name, heading, body]) => {
      const lines = body.matchAll(/^\s+(\w+)(\??): ([^;]+);/gm);
      return [
        name,
        { heading, members: [...lines].map(([, name, mark, type]) => ({ name, optional: mark === '?', type })) },
      ];
    }),
  );
}

/** The members of a type, with those that it inherits. */
export function membersOf(types, name) {
  assert.ok(types.has(name), `the SDK declares no ${name}`);
  const { heading, members } = types.get(name);
  const parents = (heading.match(/\w+/g) ?? []).filter((word) => types.has(word));
  return [...members, ...parents.flatMap((parent) => membersOf(types, parent))];
}

/** Asserts that `sent` has every required member and no undeclared one. */
export function assertFits(sent, members) {
  const known = members.map(({ name }) => name);
  assert.deepEqual(
    Object.keys(sent).filter((name) => !known.includes(name)),
    [],
    'sent, but not declared',
  );
  assert.deepEqual(
    members.filter(({ name, optional }) => !optional && !(name in sent)),
    [],
    'required, but not sent',
  );
}

/** A GraphQL schema's text, from the types that graphql-codegen made of it. */
export function schemaFromTypes(source, roots = ['Query']) {
  const types = objectTypes(source);
  const enums = new Map(
    [...withoutComments(source).matchAll(/^declare enum (\w+) \{([^}]*)\}/gm)].map(([, name, body]) => [name, body]),
  );
  const reached = new Set(roots);
  const reference = (type) => {
    const [, wrapper, inner] = type.match(/^(\w+)<(.*)>$/) ?? [];
    if (wrapper) return wrapper === 'Array' ? `[${reference(inner)}]!` : reference(inner).replace(/!$/, '');
    const name = type.match(/^Scalars\["(\w+)"\]$/)?.[1] ?? type;
    reached.add(name);
    return `${name}!`;
  };
  // An input with a default is optional, though its type is not nullable.
  const declare = ({ name, optional, type }, args = '') =>
    `${name}${args}: ${reference(type).replace(optional ? /!$/ : /^$/, '')}`;
  const argumentsOf = (type, field) => {
    const args = types.get(`${type}${field[0].toUpperCase()}${field.slice(1)}Args`)?.members;
    return args ? `(${args.map((argument) => declare(argument)).join(', ')})` : '';
  };
  const definitions = [];
  for (const name of reached) {
    const members = types.get(name)?.members;
    if (enums.has(name)) {
      definitions.push(
        `enum ${name} { ${enums
          .get(name)
          .match(/(?<=")\w+(?=")/g)
          .join(' ')} }`,
      );
    } else if (members?.[0].name === '__typename') {
      definitions.push(
        `type ${name} { ${members
          .slice(1)
          .map((field) => declare(field, argumentsOf(name, field.name)))
          .join('\n')} }`,
      );
    } else if (members && /(Filter|Comparator|Input|Sort|Option)$/.test(name)) {
      definitions.push(`input ${name} { ${members.map((field) => declare(field)).join('\n')} }`);
    } else if (!['ID', 'String', 'Boolean', 'Int', 'Float'].includes(name)) {
      // Interfaces and unions too, so a query that selects from one is refused.
      definitions.push(`scalar ${name}`);
    }
  }
  return definitions.join('\n');
}
