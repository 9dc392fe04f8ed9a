import { Home } from '../support/index.mjs';

/** The document that the built daemon serves. */
export async function fetchOpenApi(owner) {
  const home = new Home(owner);
  await home.startDaemon();
  return (await home.call('GET', '/api/openapi.json')).body;
}

export const schemaName = ({ $ref }) => $ref.split('/').at(-1);

/** Each operation, with its `method`, its `route` with `{}` for each value, and its schemas. */
export function operationsOf(document) {
  return Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => {
      const [status, { content }] = Object.entries(operation.responses).find(([key]) => key !== 'default');
      const [[media, { schema }]] = Object.entries(content);
      return {
        ...operation,
        method: method.toUpperCase(),
        route: path.replaceAll(/\{\w+\}/g, '{}'),
        ids: operation.parameters.filter((parameter) => parameter.in === 'path').map(({ name }) => name),
        query: asObject(operation.parameters.filter((parameter) => parameter.in === 'query')),
        body: operation.requestBody?.content['application/json'].schema,
        status,
        media,
        reply: schema,
      };
    }),
  );
}

function asObject(parameters) {
  return {
    type: 'object',
    properties: Object.fromEntries(parameters.map(({ name, schema }) => [name, schema])),
    required: parameters.filter(({ required }) => required).map(({ name }) => name),
  };
}
