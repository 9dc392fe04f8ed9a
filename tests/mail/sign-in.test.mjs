import assert from 'node:assert/strict';
import { test } from 'node:test';
import { HOUR, MINUTE, fastClock } from '../faults/clock.mjs';
import { startDovecot } from '../servers/dovecot.mjs';
import { message } from '../servers/imap-client.mjs';
import { Home, freePort, privateCa, startDesktop, startFake, startOidc, until } from '../support/index.mjs';
import { connectArguments, mailAccount, scene } from './account.mjs';
import { startRelay, without } from './relay.mjs';

const signIn = (home, { user, password }, port) => home.run(connectArguments(`127.0.0.1:${port}`, user), { stdin: password });

test('TLS and STARTTLS are found by themselves, and an unknown certificate gets no password', async (t) => {
  const tls = await privateCa(t);
  const dovecot = await startDovecot(t, { tls });
  dovecot.deliver(message({ subject: 'Sealed' }));
  for (const port of [dovecot.tlsPort, dovecot.port]) {
    const [home, logins] = [new Home(t), () => dovecot.server.stderr.match(/Login: .*/g) ?? []];
    const before = logins().length;
    assert.match((await signIn(home, dovecot, port)).stderr, /certificate of 127.0.0.1 is not trusted.*ca_certificate/);
    assert.equal(logins().length, before);

    home.write('config.toml', `[network]\nca_certificate = "${tls.path}"`);
    assert.match((await signIn(home, dovecot, port)).stdout, /Connected mail.*ann@example.test/);
    await mailAccount(home).comesToHave(['Sealed']);
    assert.deepEqual(logins().filter((line) => !line.includes(', TLS')), []);
    await home.stopDaemon();
  }
});

test('a server that had STARTTLS and loses it gets no password', async (t) => {
  const [tls, home] = [await privateCa(t), new Home(t)];
  const dovecot = await startDovecot(t, { tls });
  const relay = await startRelay(t, dovecot.port, { capabilities: without('STARTTLS') });
  home.write('config.toml', `[network]\nca_certificate = "${tls.path}"`);
  const { stderr } = await home.run(connectArguments(`127.0.0.1:${relay.port}`, dovecot.user, '--field', 'security=starttls'), { stdin: dovecot.password });
  assert.match(stderr, /offers no encryption/);
  assert.deepEqual(relay.commands, []);
});

test('the plain command connects to a server on this computer, and each mistake is named', async (t) => {
  const [dovecot, home] = [await startDovecot(t), new Home(t)];
  const web = await startFake(t, () => ({ json: {} }));
  const mistakes = [
    [{ ...dovecot, password: 'wrong' }, dovecot.port, /did not accept the user name and password.*Nothing was saved/],
    [dovecot, await freePort(), /Cannot reach 127.0.0.1.*name and port/],
    [dovecot, 99_999, /server is not valid/],
  ];
  home.write('config.toml', '[network]\ntimeout_seconds = 5');
  mistakes.push([dovecot, new URL(web.url).port, /did not answer in time|not an IMAP server/]);
  for (const [login, port, error] of mistakes) assert.match((await signIn(home, login, port)).stderr, error);
  assert.equal(dovecot.server.stderr.match(/Password mismatch/g).length, 1);
  assert.deepEqual(await home.json('list'), []);

  assert.equal((await signIn(home, dovecot, dovecot.port)).code, 0);
  assert.equal(await home.ok(['token', 'mail']), dovecot.password);
});

test('a mirror that its owner keeps plain stays so, with a warning', async (t) => {
  const { home, tryToConnect } = await scene(t);
  await home.ok(['mirror', 'decrypt', '--yes']);
  assert.match((await tryToConnect()).stderr, /stored without encryption.*lanyard mirror encrypt/);
  assert.equal((await home.json('mirror')).encrypted, false);
});

test('a server that echoes the password does not get it into an error or a log', async (t) => {
  const { home, relay, tryToConnect } = await scene(t, { habits: { capabilities: without('AUTH=PLAIN') } });
  relay.command = (command, line) => (command.startsWith('LOGIN') ? line.answer(`BAD Cannot read ${command}`) : undefined);
  const { stderr } = await tryToConnect('s3"cr');
  assert.match(stderr, /Cannot read LOGIN/);
  assert.doesNotMatch(stderr + (await home.ok(['logs', '--json'])), /s3\\*"cr/);
});

test('a changed password raises an alert on the desktop', async (t) => {
  const desktop = await startDesktop(t, { keyring: false, tray: false });
  const { server, connect, idling } = await scene(t, { env: desktop.env });
  await connect();
  const line = await idling();
  server.setPassword('another, longer password');
  line.bye('Your password has changed');
  const alert = await until('an alert', () => desktop.notifications()[0]);
  assert.match(`${alert.summary} ${alert.body}`, /ann@example.test/);
});

test('a refused password gets one more try after an hour, and is then back by itself', async (t) => {
  const clock = fastClock(400);
  const { home, relay, account, connect } = await scene(t, { habits: { capabilities: without('IDLE') }, config: '[network]\ntimeout_seconds = 600' });
  await connect();
  relay.command = (command, line) => (command.startsWith('AUTHENTICATE') ? line.answer('NO [AUTHENTICATIONFAILED] Invalid credentials') : undefined);
  await home.run(['sync', 'mail']);
  assert.equal((await account.show()).status, 'revoked');
  await home.stopDaemon();

  const tries = [];
  relay.command = (command) => void (command.startsWith('AUTHENTICATE') && tries.push(clock.now()));
  const started = Date.now();
  clock.start();
  await home.startDaemon({ env: clock.env });
  await until('the login to be back', async () => (await account.show()).status === 'active');
  assert.ok(tries[0] - started > (HOUR - MINUTE) * 1000, `It was tried after ${tries[0] - started} ms`);
});

for (const mechanism of ['OAUTHBEARER', 'XOAUTH2']) {
  test(`${mechanism}: a session that ends in a long folder goes on with a fresh token`, async (t) => {
    const [oidc, home] = [await startOidc(t), new Home(t)];
    const dovecot = await startDovecot(t, { oidc, user: 'work@example.test' });
    const titles = Array.from({ length: 120 }, (_, number) => `Mail ${number}`);
    for (const subject of titles) dovecot.deliver(message({ subject }));
    const capabilities = without('IDLE', ...(mechanism === 'XOAUTH2' ? ['AUTH=OAUTHBEARER'] : []));
    const relay = await startRelay(t, dovecot.port, { capabilities });
    let [fetched, expired] = [0];
    oidc.provider.on('access_token.saved', (token) => (expired ??= token));
    relay.response = (response, line) => {
      if (line.isDead || !response.includes('BODYSTRUCTURE') || ++fetched !== 80) return response;
      void expired.destroy().then(() => line.bye('Session invalidated - AccessTokenExpired'));
      line.isDead = true;
    };
    home.writeProvider('company', `extends = "imap"\nmethods = ["browser"]\n${oidc.manifest()}`);
    const fields = [`server=127.0.0.1:${relay.port}`, `user=${dovecot.user}`, 'security=none'].flatMap((field) => ['--field', field]);
    const connecting = home.spawn(['connect', 'company', '--name', 'mail', '--no-browser', ...fields]);
    await oidc.approve((await connecting.waitFor(/http:\S+/))[0]);
    assert.equal((await connecting.done).code, 0, connecting.stderr);

    const account = mailAccount(home);
    await account.comesToHave(titles);
    await account.assertHealthy();
    assert.notEqual(await home.ok(['token', 'mail']), expired.jti);
    assert.deepEqual(new Set(relay.commands.filter((command) => command.startsWith('AUTH'))), new Set([`AUTHENTICATE ${mechanism}`]));
    assert.ok(fetched <= titles.length + 1, `${fetched} were fetched`);
  });
}
