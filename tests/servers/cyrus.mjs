// Cyrus, with one user's mail and calendars. `make test` unpacks it under the target folder.
import { cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join, resolve } from 'node:path';
import { PATH, isRoot, listening, serverPlace } from '../services/servers/common.mjs';
import { defer, freePort, repository } from '../support/index.mjs';
import { output } from '../support/process.mjs';
import { imapClient } from './imap-client.mjs';

const UNPACKED = resolve(repository, process.env.CARGO_TARGET_DIR ?? 'target', 'cyrus/usr/lib');
const REALM = 'localhost';

/** `url` is its CalDAV root, and `calendarUrl` the user's default calendar. */
export async function startCyrus(owner, { user = 'ann', password = 'correct horse' } = {}) {
  const variables = (folder) => ({ LD_LIBRARY_PATH: join(folder, 'lib'), CYRUS_USER: isRoot ? 'nobody' : userInfo().username });
  const [{ folder, start }, port, httpPort] = [serverPlace(owner, variables), await freePort(), await freePort()];
  for (const name of ['bin', 'config/db', 'config/socket', 'spool']) mkdirSync(join(folder, name), { recursive: true });
  // Copied, since the user that it runs as may not be let into the checkout.
  for (const name of ['master', 'imapd', 'httpd', 'idled', 'ctl_cyrusdb']) cpSync(join(UNPACKED, 'cyrus/bin', name), join(folder, 'bin', name));
  const libraries = readdirSync(UNPACKED).find((name) => name.includes('-linux-'));
  cpSync(join(UNPACKED, libraries), join(folder, 'lib'), { recursive: true, verbatimSymlinks: true });

  const [config, services, passwords] = ['imapd.conf', 'cyrus.conf', 'sasldb'].map((name) => join(folder, name));
  const setPassword = (next) => output(owner, 'saslpasswd2', ['-p', '-c', '-f', passwords, '-u', REALM, user], { stdin: next, env: { PATH } });
  await setPassword(password);
  writeFileSync(config, `configdirectory: ${folder}/config\ndefaultpartition: default\npartition-default: ${folder}/spool
servername: ${REALM}\nallowplaintext: yes\nsasl_pwcheck_method: auxprop\nsasl_auxprop_plugin: sasldb\nsasl_sasldb_path: ${passwords}
sasl_mech_list: PLAIN LOGIN\nfailedloginpause: 0\nmunge8bit: no\nautocreate_quota: 0\nhttpmodules: caldav\nsievedir: ${folder}/config/sieve
idlesocket: ${folder}/config/socket/idle\nproc_path: ${folder}/config/proc\nmboxname_lockpath: ${folder}/config/lock\n`);
  const command = (name) => `cmd="${folder}/bin/${name} -C ${config}`;
  writeFileSync(services, `START {\n recover ${command('ctl_cyrusdb')} -r"\n}
DAEMON {\n idled ${command('idled')}"\n}
SERVICES {\n imap ${command('imapd')}" listen="127.0.0.1:${port}" proto="tcp4"\n http ${command('httpd')}" listen="127.0.0.1:${httpPort}" proto="tcp4"\n}\n`);
  // In a process group of its own, since it stops by signalling all of its group.
  const server = start('setsid', join(folder, 'bin/master'), '-C', config, '-M', services, '-p', join(folder, 'pid'), '-D');
  defer(owner, () => server.stop());
  await listening(server, port);

  const client = () => imapClient(owner, port, user, password);
  // The first login makes the mailbox.
  (await client()).close();
  const url = `http://127.0.0.1:${httpPort}/`;
  return { port, user, password, server, setPassword, client, url, calendarUrl: `${url}dav/calendars/user/${user}/Default/` };
}
