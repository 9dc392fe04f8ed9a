// Alerts by email, against npm's smtp-server.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { after, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { SMTPServer } from 'smtp-server';
import { defer, temporaryFolder, until } from '../support/index.mjs';
import { addAccounts, assertFailed, homeWithFake, sql } from './common.mjs';

const PASSWORD = 'marker-mail-password';
const REVOKING = { 'POST /token': { status: 400, json: { error: 'invalid_grant' } } };

const certificates = temporaryFolder({ after });
const pem = (name) => join(certificates, `${name}.pem`);
function certify(name, ...options) {
  const request = ['req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-days', '2', '-subj', `/CN=${name}`];
  execFileSync('openssl', [...request, '-keyout', pem(`${name}-key`), '-out', pem(name), ...options], { stdio: 'pipe' });
}
certify('ca');
certify('other-ca');
certify('server', '-CA', pem('ca'), '-CAkey', pem('ca-key'), '-addext', 'subjectAltName=IP:127.0.0.1', '-addext', 'basicConstraints=CA:FALSE');

/** A home whose alerts go to a new mail server. `settings` are further lines of [alerts.email]. */
async function homeWithMail(t, { settings = '', server: options, ca = 'ca' } = {}) {
  const mail = { received: [], logins: [], refusals: 0, isDown: false };
  const server = new SMTPServer({
    key: readFileSync(pem('server-key')),
    cert: readFileSync(pem('server')),
    authOptional: true,
    disableReverseLookup: true,
    closeTimeout: 100,
    onConnect: (_, done) => done(mail.isDown && ++mail.refusals ? Object.assign(new Error('Try later'), { responseCode: 421 }) : null),
    onAuth({ username, password }, _, done) {
      mail.logins.push(username);
      done(password === PASSWORD ? null : new Error(`${password} is wrong`), { user: username });
    },
    async onData(stream, { envelope, secure, user }, done) {
      const raw = (await text(stream)).replaceAll('=\r\n', '');
      mail.received.push({ raw, secure, user, to: envelope.rcptTo.map(({ address }) => address) });
      done();
    },
    ...options,
  });
  // A client that distrusts the certificate hangs up, which the server reports as an error.
  server.on('error', () => {});
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(t, () => new Promise((closed) => server.close(closed)));

  const { home } = await homeWithFake(t, REVOKING, { env: { SSL_CERT_FILE: pem(ca) } });
  const address = `host = "127.0.0.1"\nport = ${server.server.address().port}\nto = "Ann <ann@example.test>, bob@example.test"`;
  home.write('config.toml', `[alerts]\ndesktop = false\n[alerts.email]\n${address}\n${settings}\n`);
  mail.number = (count) => until(`email ${count}`, () => mail.received[count - 1]);
  return { home, mail };
}

test('accounts that fail together give one email, and a restart repeats none', async (t) => {
  const { home, mail } = await homeWithMail(t);
  const names = ['one', 'two', 'three'];
  await addAccounts(home, ...names);
  await Promise.all(names.map((name) => home.call('POST', `/api/accounts/${name}/refresh`)));
  const { raw, to } = await mail.number(1);
  assert.deepEqual(to, ['ann@example.test', 'bob@example.test']);
  assert.match(raw, /^Subject: \[Lanyard\] 3 accounts need a new sign-in/m);
  for (const name of names) assert.match(raw, new RegExp(`lanyard reconnect ${name}`));
  assert.doesNotMatch(raw, /access-|refresh-/);

  await until('the alerts to be recorded', () => sql(home, 'SELECT count(alerted) FROM accounts')[0] === '3');
  await home.stopDaemon();
  await home.add('acme', 'ending', { access_token: 'a', expires_in: 3 * 86_400, label: 'x\r\nBcc: eve@example.test' });
  const warning = await mail.number(2);
  assert.match(warning.raw, /^Subject: .*ending will expire soon[^]*expires in 3 days/m);
  assert.doesNotMatch(warning.raw, /^Bcc|signed out/m);
});

test('an alert waits for a mail server that is down', async (t) => {
  const { home, mail } = await homeWithMail(t);
  mail.isDown = true;
  await addAccounts(home, 'work');
  await home.run(['refresh', 'work']);
  await until('the first try', () => mail.refusals > 0);
  mail.isDown = false;
  assert.match((await mail.number(1)).raw, /work needs a new sign-in/);
});

for (const security of ['starttls', 'tls']) {
  test(`with ${security}, the password from the vault logs in and is shown nowhere`, async (t) => {
    const { home, mail } = await homeWithMail(t, { settings: `security = "${security}"\nusername = "ann"`, server: { secure: security === 'tls', authOptional: false } });
    assertFailed(await home.run(['alerts', 'test']), 1, /lanyard alerts password/);
    await home.ok(['alerts', 'password'], { stdin: 'marker-mistyped' });
    const refusal = await home.run(['alerts', 'test']);
    assertFailed(refusal, 1, /refused the username or password/);
    assert.doesNotMatch(refusal.stderr, /marker/);

    await home.ok(['alerts', 'password'], { stdin: `${PASSWORD}\r\n` });
    await home.ok(['key', 'rotate']);
    await home.ok(['alerts', 'test']);
    assert.deepEqual(mail.received.map(({ secure, user }) => [secure, user]), [[true, 'ann']]);
    assert.deepEqual(home.filesContaining('marker'), []);
  });
}

const UNSAFE = {
  'whose certificate is not trusted': [{ ca: 'other-ca' }, /certificate/i],
  'that offers no STARTTLS': [{ server: { disabledCommands: ['STARTTLS'], allowInsecureAuth: true } }, /STARTTLS/],
};
for (const [title, [options, cause]] of Object.entries(UNSAFE)) {
  test(`a server ${title} gets no password`, async (t) => {
    const { home, mail } = await homeWithMail(t, { settings: 'security = "starttls"\nusername = "ann"', ...options });
    await home.ok(['alerts', 'password'], { stdin: PASSWORD });
    assertFailed(await home.run(['alerts', 'test']), 1, cause);
    assert.deepEqual([mail.logins, mail.received], [[], []]);
  });
}

test('a missing or faulty [alerts.email] is explained', async (t) => {
  const { home } = await homeWithFake(t);
  assertFailed(await home.run(['alerts', 'test']), 1, /\[alerts.email\]/);
  home.write('config.toml', '[alerts.email]\nhost = "127.0.0.1"\nto = "ann"\n');
  assertFailed(await home.run(['alerts', 'test']), 1, /line 3: this is not an email address/);
});

test("the greeting is a full name or an address, and a refusal has the server's reason", async (t) => {
  let greeting;
  const onMailFrom = (_, { hostNameAppearsAs }, done) => {
    greeting = hostNameAppearsAs;
    done(Object.assign(new Error(`Sender is not owned by the login ${PASSWORD}`), { responseCode: 553 }));
  };
  const { home } = await homeWithMail(t, { settings: 'security = "starttls"\nusername = "ann"', server: { onMailFrom } });
  await home.ok(['alerts', 'password'], { stdin: PASSWORD });
  assertFailed(await home.run(['alerts', 'test']), 1, /553 Sender is not owned by the login \[redacted\]/);
  assert.match(greeting, /^\[[\d.]+\]$|\w\.\w/);
});

test('alerts that are off send nothing, and keep the server and its password', async (t) => {
  const { home, mail } = await homeWithMail(t, { settings: 'security = "starttls"\nusername = "ann"' });
  await home.ok(['alerts', 'password'], { stdin: PASSWORD });
  await home.ok(['alerts', 'off']);
  await addAccounts(home, 'quiet');
  await home.run(['refresh', 'quiet']);
  // Longer than alerts are gathered for, since one that is not sent leaves no sign.
  await sleep(3000);
  assert.deepEqual(mail.received, []);
  await home.ok(['alerts', 'on']);
  await addAccounts(home, 'loud');
  await home.run(['refresh', 'loud']);
  assert.equal((await mail.number(1)).user, 'ann');
});
