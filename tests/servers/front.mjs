// A reverse proxy before a real server. It changes nothing, and lets a test see what the server told Lanyard.
import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { defer } from '../support/index.mjs';

/** With `ca` it speaks HTTPS. Set `upstream` to the server's `{ host, port }` or `{ socketPath }`. */
export async function startFront(owner, { tokenPath, ca }) {
  const server = ca ? https.createServer({ key: ca.key, cert: ca.cert }) : http.createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(owner, () => server.close().closeAllConnections());
  let mayPass = true;
  const front = {
    url: `${ca ? 'https' : 'http'}://127.0.0.1:${server.address().port}`,
    /** Each request to the token endpoint, as `{ form, status, reply }`. The last two come with the answer. */
    tokenRequests: [],
    /** Paths that get 404. */
    hidden: new Set(),
    /** Keeps token requests from the server, until `pass` lets them through or `cutOff` ends them. */
    hold() {
      let decide;
      mayPass = new Promise((resolve) => (decide = resolve));
      const end = (verdict) => () => {
        mayPass = true;
        decide(verdict);
      };
      return { pass: end(true), cutOff: end(false) };
    },
  };

  async function pass(incoming, outgoing) {
    const { method, url: path, headers } = incoming;
    const sent = await buffer(incoming);
    if (front.hidden.has(path)) return outgoing.writeHead(404).end();
    if (path === tokenPath && !(await mayPass)) return outgoing.destroy();
    const noted = { form: Object.fromEntries(new URLSearchParams(sent.toString())) };
    if (path === tokenPath) front.tokenRequests.push(noted);
    const [reply] = await once(http.request({ ...front.upstream, method, path, headers, agent: false }).end(sent), 'response');
    const body = await buffer(reply);
    if (path === tokenPath) Object.assign(noted, { status: reply.statusCode, reply: /json/.test(reply.headers['content-type']) ? JSON.parse(body) : {} });
    outgoing.writeHead(reply.statusCode, reply.rawHeaders).end(body);
  }
  server.on('request', (incoming, outgoing) => pass(incoming, outgoing).catch(() => outgoing.destroy()));
  return front;
}
