import { Kind, parse, valueFromASTUntyped, visit } from 'graphql';
import { must } from './strict.mjs';

async function select(value, selectionSet, context) {
  if (value === null) return null;
  if (Array.isArray(value)) return Promise.all(value.map((each) => select(each, selectionSet, context)));
  must(Boolean(selectionSet) === (typeof value === 'object'), 'objects, and only objects, take a selection');
  if (!selectionSet) return value;

  const chosen = {};
  for (const selection of selectionSet.selections) {
    if (selection.kind !== Kind.FIELD) {
      const fragment = selection.selectionSet
        ? selection
        : context.fragments.find(({ name }) => name.value === selection.name.value);
      Object.assign(chosen, await select(value, fragment.selectionSet, context));
      continue;
    }
    const field = value[selection.name.value];
    must(field !== undefined, `there is no field ${selection.name.value}`);
    const given = selection.arguments.map(({ name, value }) => [
      name.value,
      valueFromASTUntyped(value, context.variables),
    ]);
    const resolved = typeof field === 'function' ? await field(Object.fromEntries(given)) : field;
    chosen[(selection.alias ?? selection.name).value] = await select(resolved, selection.selectionSet, context);
  }
  return chosen;
}

/** The `data` for a query: what it selects of `root`, whose functions get their field's arguments. */
export function runQuery({ json }, root) {
  must(typeof json?.query === 'string', 'the body must be JSON with a query');
  const document = parse(json.query);
  const operation = document.definitions.find(({ kind }) => kind === Kind.OPERATION_DEFINITION);
  must(operation.operation === 'query', 'a sync only reads');
  const [declared, used] = [operation.variableDefinitions.map(({ variable }) => variable.name.value), new Set()];
  visit(document, { VariableDefinition: () => false, Variable: ({ name }) => void used.add(name.value) });
  must(
    String(declared.sort()) === String([...used].sort()),
    'the variables that are declared must be those that are used',
  );
  const fragments = document.definitions.filter(({ kind }) => kind === Kind.FRAGMENT_DEFINITION);
  return select(root, operation.selectionSet, { variables: json.variables ?? {}, fragments });
}

/** A page of a world as a Relay connection. The last page has an `endCursor` too. */
export const connection = ({ entries, next }) => ({
  nodes: entries,
  edges: entries.map((node) => ({ node })),
  pageInfo: { hasNextPage: Boolean(next), endCursor: next ?? (entries.length > 0 ? 'the-end' : null) },
});
