import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { defer } from './cleanup.mjs';

export { freePort } from './ports.mjs';

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** An HTTP server on a free loopback port, with no handler yet. */
export async function openServer(owner) {
  const server = createServer();
  const url = `http://127.0.0.1:${await listen(server)}`;
  const close = () => {
    server.close();
    server.closeAllConnections();
  };
  defer(owner, close);
  return { server, url, close };
}

/**
 * A scripted server, for faults that real ones do not make on demand.
 *
 * `routes` maps "POST /token" to a reply, or to a function from the request to one (it may be async).
 * A reply is `{ status, headers, json }`, `{ status, headers, body }`, `'hang'` or `'reset'`.
 * The routes can be changed at any time. Each request is kept in `requests`.
 */
export async function startFake(owner, routes = {}) {
  const { server, url, close } = await openServer(owner);
  const requests = [];
  server.on('request', async (incoming, outgoing) => {
    const { pathname: path, search, searchParams } = new URL(incoming.url, url);
    const { method, headers } = incoming;
    const body = await text(incoming).catch(() => '');
    const form = Object.fromEntries(new URLSearchParams(body));
    const request = { method, path, search, headers, body, form, query: Object.fromEntries(searchParams) };
    requests.push(request);

    const route = routes[`${method} ${path}`] ?? { status: 404 };
    const reply = typeof route === 'function' ? await route(request) : route;
    if (reply === 'hang') return;
    if (reply === 'reset') return incoming.socket.resetAndDestroy();
    const type = reply.json === undefined ? {} : { 'content-type': 'application/json' };
    outgoing.writeHead(reply.status ?? 200, { ...type, ...reply.headers }).end(reply.body ?? JSON.stringify(reply.json));
  });
  return { url, routes, requests, close, requestsTo: (path) => requests.filter((request) => request.path === path) };
}
