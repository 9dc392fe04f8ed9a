import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { test } from 'node:test';
import { Home, freePort, startOidc, until } from '../support/index.mjs';
import { OWNER, call, grant, listeningHome, must } from './common.mjs';

/** Sends raw bytes, and gives all that comes back before the daemon hangs up. */
async function raw(home, bytes) {
  const socket = connect(home.port, '127.0.0.1').on('error', () => {});
  let answer = '';
  socket.on('data', (text) => (answer += text)).write(bytes);
  await new Promise((resolve) => socket.on('close', resolve));
  return answer;
}

test('nothing listens until the config says so, and a port that is taken is reported', async (t) => {
  const first = await listeningHome(t);
  await first.startDaemon();
  const second = Object.assign(new Home(t), { port: await freePort() });
  assert.match((await second.run(['pair'])).stderr, /set listen = /);

  second.write('config.toml', `[api]\nlisten = "127.0.0.1:${first.port}"`);
  assert.match((await second.json('status')).problems[0], /cannot listen on 127\.0\.0\.1/);
  second.write('config.toml', `[api]\nlisten =  "127.0.0.1:${second.port}"`);
  assert.deepEqual((await second.json('status')).problems, []);
  assert.equal((await call(second, {}, 'GET', '/api/health')).status, 401);
  second.write('config.toml', '');
  await second.json('status');
  await assert.rejects(call(second, {}, 'GET', '/api/health'), { code: 'ECONNREFUSED' });
});

test('a foreign Host or Origin is refused, and guessing is limited without locking anyone out', async (t) => {
  const home = await listeningHome(t, { config: 'hosts = ["vault.example"]\norigins = ["https://app.example"]' });
  await home.startDaemon();
  const { key } = await grant(home, OWNER, ['status', 'token']);
  const statusWith = async (headers, path = '/api/accounts') => (await call(home, { key, headers }, 'GET', path)).status;
  assert.equal(await statusWith({ host: 'vault.example:1' }), 200);
  assert.equal(await statusWith({ origin: 'https://app.example' }), 200);
  assert.equal(await statusWith({ origin: 'https://app.example' }, '/api/accounts/any/token'), 403, 'no token for a page');
  for (const headers of [{ host: 'rebound.example' }, { host: 'localhost.rebound.example' }, { origin: 'https://other.example' }, { origin: 'null' }]) {
    assert.equal(await statusWith(headers), 403, JSON.stringify(headers));
  }
  assert.equal((await call(home, { socket: true, headers: { authorization: 'Basic x' } }, 'GET', '/api/accounts')).status, 401);

  const guesses = [];
  for (let guess = 0; guess < 12; guess++) guesses.push((await call(home, { key: `lyk_${guess}` }, 'GET', '/api/health')).status);
  assert.deepEqual(guesses, [...Array(10).fill(401), 429, 429]);
  assert.equal(await statusWith({}), 200);
});

test('malformed, oversized and stalled requests are refused while others are served', async (t) => {
  const home = await listeningHome(t);
  await home.startDaemon();
  const caller = await grant(home, OWNER, ['status', 'manage']);
  const post = `POST /api/accounts HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nAuthorization: Bearer ${caller.key}\r\n`;

  const flood = Array.from({ length: 400 }, () => raw(home, 'GET /api/health HTTP/1.1\r\nHo'));
  await until('the oldest stalled connection to give way', () => flood[0].then(() => true));
  await must(home, caller, 'GET', '/api/accounts');
  const stalledBody = raw(home, `${post}Content-Length: 50\r\n\r\n{`);
  assert.match(await raw(home, 'not http\r\n\r\n'), /^HTTP\/1.1 400/);
  assert.match(await raw(home, `${post}Content-Length: 9999999999\r\n\r\n`), /^HTTP\/1.1 413[^]*too_large/);
  assert.doesNotMatch(await raw(home, `${post}X-Long: ${'a'.repeat(100_000)}\r\n\r\n`), /^HTTP\/1.1 [^4]/);
  assert.equal((await call(home, caller, 'PUT', '/api/integrations/github/accounts', '['.repeat(100_000))).status, 400);
  assert.match(await stalledBody, /^HTTP\/1.1 408/);
  await Promise.all(flood);
  await must(home, caller, 'GET', '/api/accounts');
});

test('a listener for every address speaks only TLS', async (t) => {
  // In a network namespace of its own, "every address" is still only loopback.
  const home = new Home(t);
  home.write('config.toml', '[api]\nlisten = "0.0.0.0:7823"');
  const script = `ip link set lo up; key=$(lanyard grant create k --all-accounts --can status)
    for scheme in http https; do
      curl -s --cacert "$LANYARD_HOME/api-certificate.pem" -H "Authorization: Bearer $key" $scheme://127.0.0.1:7823/api/accounts; echo
    done; lanyard daemon stop >&2`;
  const { stdout, stderr } = await home.shell('unshare --map-root-user --net bash -c "$SCRIPT"', { env: { SCRIPT: script }, stdin: '' }).done;
  assert.match(stdout, /takes only https.*\n\{"ok":true,"accounts":\[\]\}\n$/, stderr);
});

test('two homes share one login, and a revoked device is cut off at once', async (t) => {
  const oidc = await startOidc(t, { accessTokenSeconds: 4 });
  const [first, second] = [await listeningHome(t), new Home(t)];
  first.writeProvider('acme', oidc.manifest());
  const code = await first.ok(['pair']);

  const otherCertificate = code.replace(/.$/, (digit) => (digit === '0' ? '1' : '0'));
  assert.match((await second.run(['pair', otherCertificate])).stderr, /another certificate/);
  await second.ok(['pair', '-', '--name', 'laptop'], { stdin: `${code}\r\n` });
  assert.match((await new Home(t).run(['pair', code])).stderr, /used up/);

  const signIn = second.spawn(['connect', 'acme', '--no-browser']);
  signIn.write(`${await oidc.consent((await signIn.waitFor(/http:\S+/))[0])}\n`);
  assert.equal((await signIn.done).code, 0);
  const read = async (home) => {
    while (oidc.refreshCount < 12) {
      await home.ok(['token', 'acme']);
      await home.ok(['refresh', 'acme']);
    }
  };
  await Promise.all([first, second, first, second].map(read));
  assert.deepEqual(oidc.tokenRequests.filter(({ status }) => status !== 200), []);
  await until('a token that the server takes', async () => oidc.accepts(await second.ok(['token', 'acme'])));
  assert.deepEqual(second.files(), ['paired.json'], 'the second home has no vault of its own');

  const offspring = { key: await second.ok(['grant', 'create', 'spare', '--all-accounts', '--can', 'status']) };
  const { stream } = await call(first, offspring, 'GET', '/api/events');
  const ended = once(stream.resume(), 'end');
  await first.ok(['grant', 'revoke', 'laptop']);
  assert.match((await second.run(['token', 'acme'])).stderr, /revoked/);
  await ended;
  assert.equal((await first.account('acme')).status, 'active');
  await second.ok(['unpair']);
  assert.deepEqual(await second.json('list'), []);
});
