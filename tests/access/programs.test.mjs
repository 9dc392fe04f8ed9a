// Real programs, with tokens from a real OAuth server.
import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { SMTPServer } from 'smtp-server';
import { startDovecot } from '../servers/dovecot.mjs';
import { Home, defer, freePort, startOidc, until } from '../support/index.mjs';
import { openServer } from '../support/http.mjs';

async function signedIn(t, more = '') {
  const [home, oidc] = [new Home(t), await startOidc(t)];
  home.writeProvider('acme', oidc.manifest() + more);
  const signIn = home.spawn(['connect', 'acme', '--no-browser']);
  await oidc.approve((await signIn.waitFor(/http:\S+/))[0]);
  assert.equal((await signIn.done).code, 0);

  const shell = async (command) => {
    const { code, stdout, stderr } = await home.shell(command, { stdin: '', env: { GIT_TERMINAL_PROMPT: '0' } }).done;
    assert.equal(code, 0, `${command}\n${stdout}${stderr}`);
    return stdout;
  };
  /** Has the server forget the current token, so that only its successor works. */
  const refresh = async () => {
    const old = await home.ok(['token', 'acme']);
    await home.ok(['refresh', 'acme']);
    await (await oidc.provider.AccessToken.find(old)).destroy();
    assert.equal(await oidc.accepts(old), false);
  };
  return { home, oidc, shell, refresh };
}

test('git clones across a refresh, and offers the token to no other host', async (t) => {
  const [own, other] = [await openServer(t), await openServer(t)];
  const { home, oidc, shell, refresh } = await signedIn(t, `[api]\nbase_url = "${own.url}"`);
  const offered = new Map([[own, []], [other, []]]);
  for (const [host, passwords] of offered) {
    host.server.on('request', async ({ headers, url }, reply) => {
      const password = Buffer.from(headers.authorization?.slice('Basic '.length) ?? '', 'base64').toString().split(':')[1];
      if (password) passwords.push(password);
      if (!password || !(await oidc.accepts(password))) return reply.writeHead(401, { 'www-authenticate': 'Basic' }).end();
      readFile(join(home.scratch, url.split('?')[0])).then((file) => reply.end(file), () => reply.writeHead(404).end());
    });
  }
  const helper = `credential.${own.url}.helper`;
  await shell(`git config --global credential.helper store && git config --global --replace-all ${helper} '' &&
    git config --global --add ${helper} '!lanyard git-credential' && git init -q source && cd source && echo hello >note &&
    git add . && git -c user.name=Test -c user.email=test@example.test commit -qm note && git update-server-info`);

  assert.equal(await shell(`git clone -q ${own.url}/source/.git first && cat first/note`), 'hello\n');
  await refresh();
  assert.equal(await shell(`git clone -q ${own.url}/source/.git second && cat second/note`), 'hello\n');
  assert.equal(new Set(offered.get(own)).size, 2);
  await shell('test ! -s ~/.git-credentials');
  await shell(`! git -c credential.helper='!lanyard git-credential' clone -q ${other.url}/source/.git third`);
  await shell(`! git -c credential.helper='!lanyard git-credential --account acme' clone -q ${other.url}/source/.git third`);
  assert.deepEqual(offered.get(other), []);
});

test('mbsync and a raw IMAP session log in to Dovecot by XOAUTH2, across a refresh', async (t) => {
  const { home, oidc, shell, refresh } = await signedIn(t);
  const { port } = await startDovecot(t, { oidc, user: 'work@example.test' });
  mkdirSync(join(home.scratch, 'Mail'));
  writeFileSync(join(home.scratch, '.mbsyncrc'), `IMAPStore far\nHost 127.0.0.1\nPort ${port}\nSSLType None\nUser work@example.test
AuthMechs XOAUTH2\nPassCmd "lanyard token acme"\n\nMaildirStore near\nInbox ~/Mail/INBOX\n
Channel mail\nFar :far:\nNear :near:\nCreate Near\nSyncState *\n`);
  const deliver = () => shell(`exec 3<>/dev/tcp/127.0.0.1/${port}
    printf 'a AUTHENTICATE XOAUTH2 %s\\r\\n' "$(lanyard token acme --xoauth2)" >&3; grep -m1 '^a ' <&3
    printf 'b APPEND INBOX {18+}\\r\\nSubject: hi\\r\\n\\r\\nhi!\\r\\nc LOGOUT\\r\\n' >&3; grep '^b ' <&3`);

  for (const count of [1, 2]) {
    assert.match(await deliver(), /^a OK.*\r\nb OK/);
    await shell('mbsync mail');
    assert.equal(readdirSync(join(home.scratch, 'Mail/INBOX/new')).length, count);
    await refresh();
  }
});

test('msmtp sends with the token', async (t) => {
  const { home, oidc, shell } = await signedIn(t);
  const senders = [];
  const server = new SMTPServer({
    authMethods: ['XOAUTH2'],
    allowInsecureAuth: true,
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    onAuth: async ({ username, accessToken }, _, done) => ((await oidc.accepts(accessToken)) ? done(null, { user: username }) : done(new Error('No'))),
    onData: (stream, { user }, done) => stream.resume().on('end', () => done(null, void senders.push(user))),
  });
  const port = await freePort();
  server.listen(port, '127.0.0.1');
  defer(t, () => server.close());
  await until('the mail server', () => server.server.listening);
  const account = `account default\nhost 127.0.0.1\nport ${port}\nfrom work@example.test\nuser work@example.test\nauth xoauth2\npasswordeval "lanyard token acme"\n`;
  writeFileSync(join(home.scratch, '.msmtprc'), account, { mode: 0o600 });
  await shell('echo hello | msmtp team@example.test');
  assert.deepEqual(senders, ['work@example.test']);
});
