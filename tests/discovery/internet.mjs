// A small internet on loopback: a DNS server, and an HTTPS proxy behind which every site is a stand-in. A home
// reaches it through the settings that a company's network needs too, so nothing leaves this computer.
import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import { connect } from 'node:net';
import { dirname } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { createSecureContext } from 'node:tls';
import { Home, defer, privateCa } from '../support/index.mjs';

const TYPES = { 1: 'A', 15: 'MX', 16: 'TXT', 33: 'SRV' };
const [SERVER_FAILURE, NO_SUCH_NAME] = [2, 3];

const numbers = (...values) => Buffer.from(values.flatMap((value) => [value >> 8, value & 255]));
const counted = (text) => Buffer.concat([Buffer.from([text.length]), Buffer.from(text)]);
const domainName = (name) => Buffer.concat([...name.split('.').filter(Boolean), ''].map(counted));

/** A record's data, from the way it is written in a zone file. */
function recordData(type, text) {
  const words = text.split(' ');
  return type === 'TXT' ? counted(text) : Buffer.concat([numbers(...words.slice(0, -1).map(Number)), domainName(words.at(-1))]);
}

function dnsReply(query, net) {
  const labels = [];
  let at = 12;
  for (; query[at] > 0; at += query[at] + 1) labels.push(query.toString('latin1', at + 1, at + 1 + query[at]));
  const [name, code] = [labels.join('.').toLowerCase(), query.readUInt16BE(at + 1)];
  net.questions.push(`${TYPES[code]} ${name}`);
  const records = net.isOffline ? [] : [net.dns[`${TYPES[code]} ${name}`] ?? []].flat();
  const exists = Object.keys(net.dns).some((key) => key.endsWith(` ${name}`));
  const status = net.isOffline ? SERVER_FAILURE : exists ? 0 : NO_SUCH_NAME;
  const answers = records.map((text) => recordData(TYPES[code], text)).flatMap((data) => [numbers(0xc00c, code, 1, 0, 60, data.length), data]);
  return Buffer.concat([query.subarray(0, 2), numbers(0x8180 | status, 1, records.length, 0, 0), query.subarray(12, at + 5), ...answers]);
}

function certificateFor(ca, name) {
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 30 -subj /CN=site -CA ca.pem -CAkey ca.key`;
  const more = `-keyout /dev/stdout -addext subjectAltName=DNS:${name} -addext basicConstraints=CA:FALSE`;
  const pem = execFileSync('sh', ['-c', '"$@" | cat', 'sh', 'openssl', ...`${request} ${more}`.split(' ')], { cwd: dirname(ca.path), stdio: 'pipe' });
  return createSecureContext({ key: pem, cert: pem });
}

async function listen(t, server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  defer(t, () => server.close() && sockets.forEach((socket) => socket.destroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

async function serve(net, incoming, outgoing) {
  const { method, url: target, headers } = incoming;
  if (net.isOffline) return outgoing.destroy();
  const [site, sent] = [net.sites[headers.host], await buffer(incoming)];
  net.requests.push({ method, url: `https://${headers.host}${target}`, hasLogin: 'authorization' in headers });
  const reply = site[target.split('?')[0]] ?? site['*'] ?? { status: 404 };
  if (reply instanceof URL) {
    const [passed] = await once(http.request(reply.origin + target, { method, headers, agent: false }).end(sent), 'response');
    return passed.pipe(outgoing.writeHead(passed.statusCode, passed.rawHeaders));
  }
  if (reply === 'hang') return;
  const { status = 200, body = '', headers: replyHeaders } = typeof reply === 'string' ? { body: reply } : reply;
  outgoing.writeHead(status, replyHeaders).end(body);
}

/**
 * `dns` maps "MX example.test" to its records, such as "10 mx.example.test". `sites` maps a host to its paths and
 * their replies, with `*` for all others. A `URL` as a reply is a real server that stands behind the site. Both can be changed at any time.
 */
export async function startInternet(t, { dns = {}, sites = {} } = {}) {
  const ca = await privateCa(t);
  const net = { ca, dns, sites, isOffline: false, questions: [], requests: [], tunnels: [] };

  const resolver = createSocket('udp4');
  resolver.on('message', (query, from) => resolver.send(dnsReply(query, net), from.port, from.address));
  await once(resolver.bind(0, '127.0.0.1'), 'listening');
  defer(t, () => resolver.close());

  const contexts = {};
  const web = https.createServer({ SNICallback: (name, give) => give(null, (contexts[name] ??= certificateFor(ca, name))) });
  web.on('request', (incoming, outgoing) => serve(net, incoming, outgoing).catch(() => outgoing.destroy()));
  const webPort = await listen(t, web);
  const proxy = http.createServer().on('connect', ({ url }, socket) => {
    const host = url.replace(/:443$/, '');
    net.tunnels.push(host);
    if (net.isOffline || !net.sites[host]) return socket.end('HTTP/1.1 502 Bad Gateway\r\n\r\n');
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(connect(webPort, '127.0.0.1').on('error', () => socket.destroy())).pipe(socket);
  });
  const settings = [
    `dns_server = "127.0.0.1:${resolver.address().port}"`,
    `proxy = "http://127.0.0.1:${await listen(t, proxy)}"`,
    'no_proxy = "127.0.0.1, localhost"',
    `ca_certificate = "${ca.path}"`,
  ];
  net.configure = (home, more = '') => home.write('config.toml', `[network]\n${settings.join('\n')}\n${more}\n`);
  return net;
}

/** A home on such an internet. `discover` gives what the daemon finds, or its error. */
export async function homeOnInternet(t, world) {
  const [net, home] = [await startInternet(t, world), new Home(t)];
  net.configure(home);
  await home.startDaemon();
  const discover = async (address) => {
    const { body } = await home.call('POST', '/api/discover', { address });
    return body.discovery ?? body.error;
  };
  return { net, home, discover };
}

/** An autoconfig file. Each server is `[host, port, socketType, authentication, username]`, with defaults. */
export function autoconfig(...servers) {
  const describe = ([host, port = 993, socket = 'SSL', way = 'password-cleartext', user = '%EMAILADDRESS%']) =>
    `<incomingServer type="imap"><hostname>${host}</hostname><port>${port}</port><socketType>${socket}</socketType>
     <authentication>${way}</authentication><username>${user}</username></incomingServer>`;
  return `<?xml version="1.0"?><clientConfig version="1.1"><emailProvider id="x">${servers.map(describe).join('')}</emailProvider></clientConfig>`;
}

export const CONFIG_PATH = '/mail/config-v1.1.xml';
export const ASKS_FOR_LOGIN = { status: 401, headers: { 'www-authenticate': 'Basic realm="dav"' } };
export const redirectTo = (location) => ({ status: 301, headers: { location } });
