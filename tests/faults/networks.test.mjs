// Company networks: private authorities and proxies.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, readFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertFailed } from '../cli/common.mjs';
import { call, grant, listeningHome, OWNER, PERSON } from '../access/common.mjs';
import { Home, defer, temporaryFolder } from '../support/index.mjs';
import { privateCa } from '../support/tls.mjs';
import { SAVINGS } from '../vault/exports.mjs';
import { LIBFAKETIME } from './clock.mjs';
import { must } from './provider.mjs';

async function listening(t, server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  defer(t, () => server.close() && sockets.forEach((socket) => socket.destroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** A home with the account `work`, whose token endpoint has this key and certificate. */
async function homeBehind(t, identity, { env, config = '' } = {}) {
  const reply = (request, response) => response.setHeader('connection', 'close').end('{"access_token": "renewed", "expires_in": 3600}');
  const url = `https://127.0.0.1:${await listening(t, createHttpsServer({ key: identity.key, cert: identity.cert }, reply))}`;
  const home = new Home(t, { env });
  const manifest = `[oauth]\ntoken_url = "${url}/token"\nclient_id = "app"\n`;
  home.writeProvider('acme', manifest);
  home.write('config.toml', config);
  await home.add('acme', 'work', { access_token: 'first', refresh_token: 'marker-rt' });
  return { home, manifest, refresh: () => home.run(['refresh', 'work']) };
}

const trusting = (path) => `[network]\nca_certificate = "${path}"\n`;

test('an unknown authority is a fault of its own, and naming it mends that with no restart', async (t) => {
  const ca = await privateCa(t);
  const { home, manifest, refresh } = await homeBehind(t, ca);
  assertFailed(await refresh(), 1, /certificate of 127\.0\.0\.1 is not trusted.*`ca_certificate`/);
  const { status, condition } = await home.account('work');
  assert.deepEqual([status, condition], ['error', null]);
  const doctor = await home.run(['doctor']);
  assert.deepEqual([doctor.code, /fail +certificates/.test(doctor.stdout)], [1, true]);

  const pid = await home.daemonPid();
  copyFileSync(ca.path, join(home.path, 'providers', 'company.pem'));
  home.writeProvider('acme', `ca_certificate = "company.pem"\n${manifest}`);
  await home.ok(['doctor']);
  assert.equal((await refresh()).code, 0);
  assert.deepEqual([(await home.account('work')).status, await home.daemonPid()], ['active', pid]);

  home.writeProvider('other', manifest);
  await home.add('other', 'other', { access_token: 'first', refresh_token: 'marker-rt' });
  assertFailed(await home.run(['refresh', 'other']), 1, /not trusted/);
  home.write('config.toml', trusting(ca.path));
  await home.ok(['refresh', 'other']);
});

test('a certificate file reads alike however it was saved, and one that is wrong is named', async (t) => {
  const ca = await privateCa(t);
  const { home, refresh } = await homeBehind(t, ca, { config: trusting('ca.crt') });
  assert.match(await home.ok(['status']), /network\.ca_certificate cannot be read from .*ca\.crt/);
  home.write('ca.crt', ca.key);
  assert.match(await home.ok(['status']), /holds no certificate/);

  const pem = readFileSync(ca.path, 'utf8');
  const der = execFileSync('openssl', ['x509', '-in', ca.path, '-outform', 'der']);
  const bundle = `Bag Attributes\n    friendlyName: company\n${ca.key}${pem}`;
  for (const [name, bytes] of [['DER', der], ['a bundle', bundle], ...Object.entries(SAVINGS).map(([name, save]) => [name, save(pem)])]) {
    home.write('ca.crt', bytes);
    assert.deepEqual([(await refresh()).stderr, (await home.json('status')).problems], ['', []], name);
  }
});

function selfSigned(t, { name, before = '' }) {
  const cwd = temporaryFolder(t);
  const command = `${before} openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=server -keyout key -out pem`;
  execFileSync('sh', ['-c', `${command} ${name ? `-addext subjectAltName=${name}` : ''}`], { cwd, stdio: 'ignore' });
  return { path: join(cwd, 'pem'), key: readFileSync(join(cwd, 'key')), cert: readFileSync(join(cwd, 'pem')) };
}

test("a server's own certificate is trusted when it is exactly the one given, for its names and dates", async (t) => {
  const outcome = async (served, given = served) => (await (await homeBehind(t, served, { config: trusting(given.path) })).refresh()).stderr;
  const name = 'IP:127.0.0.1';
  assert.equal(await outcome(selfSigned(t, { name })), '');
  assert.equal(await outcome(selfSigned(t, {})), '');
  assert.match(await outcome(selfSigned(t, { name }), selfSigned(t, { name })), /not trusted: no authority/);
  assert.match(await outcome(selfSigned(t, { name: 'DNS:other.example.test' })), /for another name/);
  assert.match(await outcome(selfSigned(t, { name, before: `LD_PRELOAD='${LIBFAKETIME}' FAKETIME=-10d` })), /has expired/);
});

/** Both proxies lead only to loopback, and note the ports that they were asked for. */
function tunnel(client, port, seen, success) {
  seen.push(port);
  const server = connect(port, '127.0.0.1', () => client.write(success, () => server.pipe(client).pipe(server)));
  server.on('error', () => client.destroy());
}

async function startHttpProxy(t, login) {
  const seen = [];
  const server = createHttpServer().on('connect', ({ url, headers }, client) => {
    if (login && headers['proxy-authorization'] !== `Basic ${btoa(login)}`) return client.end('HTTP/1.1 407 Who are you\r\n\r\n');
    tunnel(client, Number(url.split(':').at(-1)), seen, 'HTTP/1.1 200 OK\r\n\r\n');
  });
  return { seen, address: `127.0.0.1:${await listening(t, server)}` };
}

async function startSocksProxy(t) {
  const seen = [];
  const server = createServer(async (client) => {
    await once(client, 'data');
    client.write(Buffer.from([5, 0]));
    const [request] = await once(client, 'data');
    tunnel(client, request.readUInt16BE(request.length - 2), seen, Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]));
  });
  return { seen, address: `127.0.0.1:${await listening(t, server)}` };
}

for (const variable of ['HTTPS_PROXY', 'ALL_PROXY']) {
  test(`a SOCKS proxy in ${variable} is used`, async (t) => {
    const [ca, proxy] = [await privateCa(t), await startSocksProxy(t)];
    const { refresh } = await homeBehind(t, ca, { env: { [variable]: `socks5h://${proxy.address}`, SSL_CERT_FILE: ca.path } });
    assert.deepEqual([(await refresh()).stderr, proxy.seen.length], ['', 1]);
  });
}

test('the proxy in the config is used with no restart, and its password is shown nowhere', async (t) => {
  const [ca, socks, http] = [await privateCa(t), await startSocksProxy(t), await startHttpProxy(t, 'ann:marker-password')];
  const { home, refresh } = await homeBehind(t, ca);
  const through = (proxy, more = '') => home.write('config.toml', `${trusting(ca.path)}proxy = "${proxy}"\n${more}`) && refresh();
  assert.equal((await through(`socks5://${socks.address}`)).code, 0);
  assertFailed(await through(`http://ann:marker-wrong@${http.address}`), 1, /proxy http:\/\/ann@127\.0\.0\.1:\d+ wants a user name and password/);
  assert.equal((await through(`http://ann:marker-password@${http.address}`)).code, 0);
  const { settings } = await must(home, 'GET', '/api/settings');
  assert.equal(settings.network.proxy, `http://ann@${http.address}`);
  await must(home, 'POST', '/api/settings', { ...settings, historyDays: 30 });
  assert.equal((await refresh()).code, 0);
  assert.equal((await through(http.address, 'no_proxy = "127.0.0.1"')).code, 0);
  assert.deepEqual([socks.seen.length, http.seen.length], [1, 2]);
  assert.deepEqual(home.filesContaining('marker-'), []);
});

test("only the computer's owner, on the socket, can change the proxy or the authority", async (t) => {
  const home = await listeningHome(t);
  await home.startDaemon();
  const [device, { settings }] = [await grant(home, OWNER, PERSON), await must(home, 'GET', '/api/settings')];
  const post = async (caller, network) => (await call(home, caller, 'POST', '/api/settings', { ...settings, network })).status;
  const proxied = { proxy: 'http://127.0.0.1:1' };
  assert.deepEqual([await post(device, proxied), await post(device, settings.network), await post(OWNER, proxied)], [403, 200, 200]);
  assert.deepEqual([await post(OWNER, { caCertificate: '/no/such/file' }), await post(device, undefined)], [400, 200]);
  assert.equal((await must(home, 'GET', '/api/settings')).settings.network.proxy, proxied.proxy);
});

test("an own server's tokens do not go to the public service when its manifest is gone", async (t) => {
  // Whatever the daemon sent would end at this proxy, which refuses it.
  const requests = [];
  const port = await listening(t, createHttpServer().on('connect', ({ url }, client) => requests.push(url) && client.destroy()));
  const home = new Home(t, { env: { HTTPS_PROXY: `http://127.0.0.1:${port}` } });
  home.writeProvider('github', '[api]\nbase_url = "http://127.0.0.1:1"\n[sync]\nwhat = []');
  await home.add('github', 'work', { access_token: 'marker-enterprise' });
  home.writeProvider('github', '[sync]\nwhat = []');
  assertFailed(await home.run(['api', 'work', '/user']), 1, /now leads to the public service/);
  assert.deepEqual(requests, []);
});
