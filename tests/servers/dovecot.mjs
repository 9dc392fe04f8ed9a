// Dovecot, with one mailbox in Maildir.
import { execFileSync } from 'node:child_process';
import { chownSync, mkdirSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { isRoot, serverPlace } from '../services/servers/common.mjs';
import { defer, freePort } from '../support/index.mjs';
import { imapClient } from './imap-client.mjs';

const NOBODY = 65534;

/**
 * `tls` is a `privateCa`, with which `port` offers STARTTLS and `tlsPort` speaks TLS. `oidc` is a `startOidc`, whose
 * tokens then log in too. `settings` are more lines of its configuration.
 */
export async function startDovecot(owner, { user = 'ann@example.test', password = 'correct horse', tls, oidc, settings = '' } = {}) {
  const [{ folder, start, run }, port, tlsPort] = [serverPlace(owner), await freePort(), await freePort()];
  const { uid, gid, username } = isRoot ? { uid: NOBODY, gid: NOBODY, username: 'nobody' } : userInfo();
  const group = execFileSync('id', ['-gn', username], { encoding: 'utf8' }).trim();
  const write = (name, text) => (writeFileSync(join(folder, name), text), join(folder, name));
  const [maildir, setPassword] = [join(folder, 'mail'), (next) => write('passwords', `${user}:{PLAIN}${next}\n`)];
  for (const name of ['cur', 'new', 'tmp']) mkdirSync(join(maildir, name), { recursive: true });
  const byToken = oidc && write('oauth2', `introspection_mode = auth\nintrospection_url = ${oidc.url}/me\nusername_attribute = email\n`);
  const config = write('conf', `base_dir = ${folder}/run\nstate_dir = ${folder}/state\nlog_path = /dev/stderr
    protocols = imap\nlisten = 127.0.0.1\nmail_location = maildir:${maildir}\nmail_fsync = never\nauth_verbose = yes
    auth_failure_delay = 0\nauth_mechanisms = plain login${oidc ? ' xoauth2 oauthbearer' : ''}\nfirst_valid_uid = 1
    default_internal_user = ${username}\ndefault_login_user = ${username}\ndefault_internal_group = ${group}
    ${tls ? `ssl = yes\nssl_cert = <${write('cert.pem', tls.cert)}\nssl_key = <${write('key.pem', tls.key)}` : 'ssl = no'}
    service anvil {\nchroot =\nunix_listener anvil-auth-penalty {\nmode = 0\n}\n}
    service imap-login {\nchroot =\ninet_listener imap {\nport = ${port}\n}\ninet_listener imaps {\nport = ${tls ? tlsPort : 0}\n}\n}
    ${oidc ? `passdb {\ndriver = oauth2\nmechanisms = xoauth2 oauthbearer\nargs = ${byToken}\n}` : ''}
    passdb {\ndriver = passwd-file\nmechanisms = plain login\nargs = ${setPassword(password)}\n}
    userdb {\ndriver = static\nargs = uid=${uid} gid=${gid} home=${folder} allow_all_users=yes\n}\n${settings}\n`);
  const server = start('dovecot', '-F', '-c', config);
  // Its children outlive a SIGKILL.
  defer(owner, () => server.stop());
  await server.waitFor(/starting up/);

  let delivered = 0;
  return {
    port,
    tlsPort,
    user,
    password,
    server,
    setPassword,
    doveadm: (...args) => run('doveadm', '-c', config, ...args),
    client: () => imapClient(owner, port, user, password),
    /** Puts a message into the inbox as a mail server does, with no login. */
    deliver(raw) {
      const path = join(maildir, 'new', `${1_700_000_000 + ++delivered}.test`);
      writeFileSync(path, raw);
      if (isRoot) chownSync(path, uid, gid);
    },
  };
}
