import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { addAccounts, homeWithFake, homeWithOidc, signInByBrowser } from './common.mjs';

test('a sign-in and a refresh are logged, with no token, code or verifier', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  await signInByBrowser(home, oidc, ['connect', 'acme', '--name', 'work']);
  await home.ok(['refresh', 'work']);
  await home.stopDaemon();
  const [signIn, refresh] = (await home.json('logs')).filter(({ method }) => method === 'POST');
  assert.match(signIn.sent, /code=\[redacted\].*code_verifier=\[redacted\]/);
  assert.deepEqual([refresh.account, refresh.purpose, refresh.status, refresh.url], ['work', 'refresh', 200, `${oidc.url}/token`]);
  assert.match(refresh.received, /access_token=\[redacted\].*expires_in=3600/);
  assert.deepEqual(oidc.issuedTokens.flatMap((token) => home.filesContaining(token)), []);
});

test('secrets that a provider echoes are kept out, and so are its terminal codes', async (t) => {
  const { home, fake } = await homeWithFake(t);
  const secrets = { access_token: 'markeraccess', refresh_token: 'marker refresh/+=', client_secret: 'markersecret' };
  await home.add('acme', 'work', { ...secrets, client_id: 'app' });
  const echo = ({ body, form, headers }) => `\x1b[2J${body} ${form.refresh_token} ${headers.authorization} ${atob(headers.authorization.slice(6))}`;
  const replies = [
    (request) => ({ status: 400, json: { error: 'invalid_request', error_description: echo(request) } }),
    (request) => ({ status: 500, body: `<html>${echo(request)}</html>` }),
    (request) => ({ status: 400, json: { error: { message: echo(request) }, [request.form.refresh_token]: request } }),
    (request) => ({ json: { access_token: 'markerfresh', refresh_token: 'markernext', scope: 'read', message: `issued markerfresh and markernext for ${echo(request)}` } }),
  ];
  const said = [];
  for (const reply of replies) {
    fake.routes['POST /token'] = reply;
    said.push((await home.run(['refresh', 'work'])).stderr);
  }
  assert.equal((await home.json('logs')).length, replies.length);
  said.push(await home.ok(['logs']), await home.ok(['logs', '--json']));
  const basic = btoa('app:markersecret');
  for (const trace of ['marker', basic, '\x1b']) assert.ok(!said.join().includes(trace), `${trace} in ${said.join('\n')}`);
  assert.deepEqual(['marker', basic].flatMap((trace) => home.filesContaining(trace)), []);
});

test('logs are filtered, limited and followed', async (t) => {
  const reply = ({ form }) => (form.refresh_token === 'refresh-bad' ? { status: 503 } : { json: { access_token: 'a' } });
  const { home } = await homeWithFake(t, { 'POST /token': reply });
  await addAccounts(home, 'good', 'bad', 'late');
  for (const name of ['good', 'bad']) await home.run(['refresh', name]);
  const accounts = async (...flags) => [...new Set((await home.json('logs', ...flags)).map(({ account }) => account))];
  assert.deepEqual(await accounts(), ['good', 'bad']);
  assert.deepEqual(await accounts('--account', 'good'), ['good']);
  assert.deepEqual(await accounts('--failed'), ['bad']);
  assert.deepEqual(await accounts('--limit', '1'), ['bad']);
  assert.deepEqual(await accounts('--provider', 'sandbox'), []);

  const follower = home.spawn(['logs', '--follow']);
  await follower.waitFor(/503 bad refresh POST/, 'stdout');
  await home.ok(['refresh', 'late']);
  await follower.waitFor(/200 late refresh POST/, 'stdout');
});

test('the log stays within two files of 2 MiB, however much a provider says', async (t) => {
  const { home } = await homeWithFake(t, { 'POST /token': { json: { access_token: 'a', message: 'word '.repeat(40_000) } } });
  await addAccounts(home, 'work');
  await home.ok(['refresh', 'work']);
  const size = (name) => statSync(join(home.path, name)).size;
  assert.ok(size('requests.log') < 2000);

  const line = `${JSON.stringify({ ...(await home.json('logs'))[0], account: 'earlier' })}\n`;
  const full = line.repeat(Math.floor((2 << 20) / Buffer.byteLength(line)));
  for (const name of ['requests.log', 'requests.log.1']) home.write(name, full);
  for (let count = 0; count < 2; count++) await home.ok(['refresh', 'work']);
  assert.deepEqual(home.files().filter((name) => name.startsWith('requests.log')).sort(), ['requests.log', 'requests.log.1']);
  assert.ok(size('requests.log') < 4000 && size('requests.log.1') <= 2 << 20);
  assert.deepEqual((await home.json('logs', '--limit', '3')).map(({ account }) => account), ['earlier', 'work', 'work']);
});
