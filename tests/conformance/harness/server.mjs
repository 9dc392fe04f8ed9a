import { text } from 'node:stream/consumers';
import { openServer } from '../../support/http.mjs';
import { signInRoutes } from './oauth.mjs';
import { Answer, Violation, must, mustHave } from './strict.mjs';

async function read(incoming, origin) {
  const url = new URL(incoming.url, origin);
  const { method, headers } = incoming;
  const body = await text(incoming).catch(() => '');
  const isJson = headers['content-type']?.startsWith('application/json') && body;
  const content = isJson ? { json: JSON.parse(body) } : { form: Object.fromEntries(new URLSearchParams(body)) };
  return { method, url, headers, query: Object.fromEntries(url.searchParams), at: Date.now(), ...content };
}

/** The handler for a request among routes such as "GET /calendars/:id/events", bound to it. */
function find(routes, request, world, base = '') {
  for (const [route, handler] of Object.entries(routes)) {
    const [methods, path] = route.split(' ');
    const pattern = (base + path).replaceAll('.', '\\.').replace(/:(\w+)/g, '(?<$1>[^/]+)');
    const match = methods.split('|').includes(request.method) && request.url.pathname.match(`^${pattern}$`);
    if (!match) continue;
    const params = Object.entries(match.groups ?? {}).map(([name, value]) => [name, decodeURIComponent(value)]);
    return () => handler({ ...request, params: Object.fromEntries(params) }, world);
  }
  return undefined;
}

function answerApi(request, world) {
  const { fixture, grant, method } = world;
  const { header = 'authorization', oauth = (token) => `Bearer ${token}`, personal = oauth } = fixture.auth ?? {};
  const form = method === 'token' ? personal : oauth;
  const token = [...grant.known].find((known) => request.headers[header] === form(known, world));
  must(token, `${header} must be like "${form('TOKEN', world)}"`);
  mustHave(request.headers, fixture.headers ?? {});
  fixture.check?.(request, world);

  const handler = find(fixture.routes, request, world, fixture.routesUnder ?? fixture.base);
  must(handler, 'the provider has no such route');
  return grant.valid.has(token) ? handler() : fixture.unauthorized(request, world);
}

async function caught(request, world, answer) {
  try {
    return await answer();
  } catch (error) {
    if (error instanceof Answer) return error.reply;
    world.violations.push(
      `${request.method} ${request.url.pathname}${request.url.search}: ${error instanceof Violation ? error.message : error.stack}`,
    );
    return world.fixture.refusal(error.message);
  }
}

function replyTo(request, world) {
  const signIn = find(signInRoutes(world.fixture), request, world);
  if (signIn) return caught(request, world, signIn);
  world.requests.push(request);
  const answer = () => caught(request, world, () => answerApi(request, world));
  return world.intercept ? world.intercept(request, answer) : answer();
}

/** A loopback server for whichever `world` it is given. A reply is `{ status, headers, json or body }`, or 'reset'. */
export async function startServer(owner) {
  const { server, url } = await openServer(owner);
  const fake = { url, world: undefined };
  server.on('request', async (incoming, outgoing) => {
    const { world } = fake;
    const reply = await replyTo(await read(incoming, url), world);
    if (reply === 'reset') return incoming.socket.resetAndDestroy();
    const headers = { 'content-type': 'application/json; charset=utf-8', ...reply.headers };
    outgoing.writeHead(reply.status ?? 200, headers).end(reply.body ?? JSON.stringify(reply.json));
  });
  return fake;
}
