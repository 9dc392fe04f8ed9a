// A daemon that listens on TCP, and keys to call it with.
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { Home, freePort } from '../support/index.mjs';

export async function listeningHome(t, { config = '' } = {}) {
  const home = new Home(t);
  home.port = await freePort();
  home.url = `http://127.0.0.1:${home.port}`;
  home.write('config.toml', `[api]\nlisten = "127.0.0.1:${home.port}"\n${config}`);
  return home;
}

/** A provider with no server behind it, for accounts that are only stored. */
export const manifestAt = (url) => `[oauth]\ntoken_url = "${url}/token"\nrevoke_url = "${url}/revoke"\nclient_id = "app"\n[api]\nbase_url = "${url}/v1"`;

/** Calls a route over TCP, or on the socket for `{ socket: true }`. Gives `{ status, headers, body }`. */
export function call(home, { key, socket, headers = {} }, method, path, body) {
  const place = socket ? { socketPath: home.socket } : { host: '127.0.0.1', port: home.port };
  const all = { ...(key && { authorization: `Bearer ${key}` }), ...headers };
  return new Promise((resolve, reject) => {
    request({ ...place, method, path, headers: all, agent: false }, async (reply) => {
      const { statusCode: status, headers } = reply;
      if (headers['content-type'] === 'text/event-stream') return resolve({ status, headers, stream: reply });
      const whole = await text(reply);
      resolve({ status, headers, text: whole, body: /json/.test(headers['content-type']) && whole ? JSON.parse(whole) : undefined });
    })
      .on('error', reject)
      .end(body === undefined || typeof body === 'string' ? body : JSON.stringify(body));
  });
}

export const OWNER = { socket: true };
export const PERSON = ['status', 'items', 'proxy-read', 'proxy-write', 'token', 'manage', 'administer'];

/** A call that must succeed; gives its body. */
export async function must(home, caller, method, path, body) {
  const reply = await call(home, caller, method, path, body);
  if (reply.status >= 300) throw new Error(`${method} ${path} gave ${reply.status}: ${reply.text}`);
  return reply.body;
}

let made = 0;

/** Gives a caller that holds a new key. */
export async function grant(home, maker, abilities, { accounts, ...more } = {}) {
  const wish = { name: `key${++made}`, abilities, ...(accounts ? { accounts } : { allAccounts: true }), ...more };
  const { key, grant } = await must(home, maker, 'POST', '/api/grants', wish);
  return { key, name: grant.name };
}

export async function teammate(home, name, role) {
  await must(home, OWNER, 'POST', '/api/users', { name, role });
  return grant(home, OWNER, PERSON, { user: name });
}

export async function store(home, caller, provider, name, more = {}) {
  const tokens = { name, accountId: name, accessToken: `marker-access-${name}`, refreshToken: `marker-refresh-${name}`, ...more };
  return (await must(home, caller, 'PUT', `/api/integrations/${provider}/accounts`, tokens)).account;
}
