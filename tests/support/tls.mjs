// A private certificate authority, as a company has one.
import { readFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { temporaryFolder } from './cleanup.mjs';
import { output } from './process.mjs';

const NEW_CERTIFICATE = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 30';

/**
 * Gives `{ path, key, cert, fetch }`: the authority's PEM file, a key and certificate that it issued
 * for 127.0.0.1, and a `fetch` that trusts it alone and follows no redirect.
 */
export async function privateCa(owner) {
  const cwd = temporaryFolder(owner);
  const openssl = (more) => output(owner, 'openssl', `${NEW_CERTIFICATE} ${more}`.split(' '), { cwd });
  await openssl('-subj /CN=test-ca -keyout ca.key -out ca.pem');
  const extensions = '-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE';
  await openssl(`-subj /CN=server -keyout server.key -out server.pem -CA ca.pem -CAkey ca.key ${extensions}`);
  const [ca, key, cert] = ['ca.pem', 'server.key', 'server.pem'].map((name) => readFileSync(join(cwd, name), 'utf8'));
  return { path: join(cwd, 'ca.pem'), key, cert, fetch: (url, options) => fetchTrusting(ca, new Request(url, options)) };
}

// Node's own fetch takes no authority.
async function fetchTrusting(ca, wish) {
  const sent = Buffer.from(await wish.arrayBuffer());
  const options = { ca, method: wish.method, headers: Object.fromEntries(wish.headers), agent: false };
  const reply = await new Promise((answered, failed) => request(wish.url, options, answered).on('error', failed).end(sent));
  const headers = Object.entries(reply.headersDistinct).flatMap(([name, values]) => values.map((value) => [name, value]));
  const body = await buffer(reply);
  return new Response(body.length > 0 ? body : null, { status: reply.statusCode, headers });
}
