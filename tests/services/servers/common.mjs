// Each starter in this folder gives a server with the same shape:
//
//   port                     where it takes its admin's calls
//   settings(port, origin)   what `lanyard service setup` needs to reach it there
//   secret                   the name of the secret among those
//   creation                 a pattern that only the body of a creating request matches
//   admits(name, password)   whether that login can use the service, tried over the service's own protocol
//   has(name), register(name, password), remove(name)   what its own admin can do, without Lanyard
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { Process, temporaryFolder, until } from '../../support/index.mjs';
import { output } from '../../support/process.mjs';

export const isRoot = process.getuid() === 0;
export const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;

/** A server's folder, and ways to run its programs. Most refuse to run as root, so then they run as nobody. */
export function serverPlace(owner, variables = () => ({})) {
  const folder = temporaryFolder(owner);
  const options = { cwd: folder, env: { PATH, HOME: folder, TMPDIR: folder, LANG: 'C.UTF-8', ...variables(folder) } };
  const unprivileged = (command) => {
    if (!isRoot) return ['env', command];
    execFileSync('chown', ['-R', '65534:65534', folder]);
    return ['setpriv', ['--reuid=65534', '--regid=65534', '--clear-groups', ...command]];
  };
  return {
    folder,
    run: (...command) => output(owner, ...unprivileged(command), options),
    start: (...command) => new Process(owner, ...unprivileged(command), options),
  };
}

/** A text connection to a loopback port. */
export async function dial(port) {
  const socket = connect(port, '127.0.0.1').setEncoding('utf8');
  await once(socket, 'connect');
  let heard = '';
  socket.on('data', (text) => (heard += text)).on('error', () => {});
  return {
    /** Sends `text`, and gives the match of `pattern` in what arrives from then on. */
    ask(text, pattern) {
      heard = '';
      socket.write(text);
      return until(() => `${pattern} from port ${port}. So far:\n${heard}`, () => heard.match(pattern), { every: 5 });
    },
    close: () => socket.destroy(),
  };
}

export function listening(server, port) {
  const what = () => `a server on port ${port}. It said:\n${server.stdout}${server.stderr}`;
  return until(what, async () => (await dial(port)).close());
}

export const saslPlain = (name, password) => Buffer.from(`\0${name}\0${password}`).toString('base64');

export async function postJson(url, body, headers = {}) {
  const all = { 'content-type': 'application/json', accept: 'application/json', connection: 'close', ...headers };
  return (await fetch(url, { method: 'POST', headers: all, body: JSON.stringify(body) })).json();
}
