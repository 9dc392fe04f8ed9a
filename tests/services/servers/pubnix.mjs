// OpenSSH on a throwaway host, with the host script installed by the commands in its own first lines.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Process, defer, freePort, repository, temporaryFolder, until } from '../../support/index.mjs';
import { PATH, isRoot, listening } from './common.mjs';

export const HOST_SCRIPT = readFileSync(join(repository, 'host/lanyard-pubnix'), 'utf8');

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** By inode and time of change, since only root can read some of them. */
function thisMachinesUsers() {
  return ['/etc/passwd', '/etc/group', '/etc/shadow', '/etc/sudoers.d', '/etc/ssh', '/home'].map((path) => {
    const { ino, ctimeMs } = statSync(path);
    return { path, ino, ctimeMs };
  });
}

/** Gives `sh`, which runs commands as the host's root and gives their output. They must succeed. */
function startHost(owner) {
  const before = thisMachinesUsers();
  const builder = fileURLToPath(new URL('pubnix-host.sh', import.meta.url));
  const unshare = ['unshare', '--mount', '--pid', '--fork', '--kill-child', '--propagation', 'unchanged', 'bash', builder];
  const shell = new Process(owner, 'env', isRoot ? unshare : ['sudo', '-n', ...unshare], { env: { PATH } });
  defer(owner, async () => {
    shell.child.stdin.end();
    await shell.done;
    assert.deepEqual(thisMachinesUsers(), before);
  });

  let count = 0;
  async function sh(commands) {
    const id = ++count;
    shell.write(`printf '<${id}>'; bash -ec ${quoted(commands)} </dev/null 2>&1; echo "</${id} $?>"\n`);
    const reply = () => shell.stdout.match(new RegExp(`<${id}>([^]*)</${id} (\\d+)>`));
    await until(`the host to run ${commands}`, () => reply() || !shell.running, { every: 5 });
    assert.ok(reply(), `The pubnix tests need root, or sudo with no prompt (run \`sudo -v\` first):\n${shell.stderr}`);
    const [, output, code] = reply();
    assert.equal(code, '0', `${commands}\n${output}`);
    return output.trim();
  }
  return { shell, sh };
}

export async function startPubnix(owner) {
  const folder = temporaryFolder(owner);
  const port = await freePort();
  let keys = 0;
  function newKey() {
    const file = join(folder, `key${++keys}`);
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-C', `key ${keys}`, '-f', file]);
    return { file, privateKey: readFileSync(file, 'utf8'), publicKey: readFileSync(`${file}.pub`, 'utf8').trim() };
  }
  const lanyardKey = newKey();

  const { shell, sh } = startHost(owner);
  const hostKey = await sh(`cd /etc/ssh; ssh-keygen -q -t ed25519 -N '' -f ssh_host_ed25519_key; cat ssh_host_ed25519_key.pub`);
  writeFileSync(join(folder, 'known_hosts'), `pubnix ${hostKey}\n`);
  const config = `Include /etc/ssh/sshd_config.d/*.conf
    ListenAddress 127.0.0.1:${port}
    UsePAM yes
    KexAlgorithms curve25519-sha256
    AuthenticationMethods publickey`;
  const installation = HOST_SCRIPT.match(/(?<=^# {3}).*/gm).join('\n');
  await sh(`cd /root
    printf %s ${quoted(HOST_SCRIPT)} >lanyard-pubnix
    echo ${quoted(lanyardKey.publicKey)} >lanyard_key.pub
    ${installation}
    echo ${quoted(config)} >/etc/ssh/sshd_config
    "$(command -v sshd)" -E /var/log/sshd`);
  await listening(shell, port);

  /** Gives the `Process` of a login. */
  function ssh(name, key, command, stdin = '') {
    const options = ['BatchMode=yes', 'IdentitiesOnly=yes', 'HostKeyAlias=pubnix', `UserKnownHostsFile=${folder}/known_hosts`];
    const args = ['-F', 'none', '-T', ...options.map((option) => `-o${option}`), '-i', key.file, '-p', `${port}`];
    return new Process(owner, 'ssh', [...args, `${name}@127.0.0.1`, command], { env: { PATH }, stdin });
  }

  return {
    port,
    sh,
    ssh,
    newKey,
    lanyardKey,
    settings: (port) => ({ host: '127.0.0.1', port: `${port}`, user: 'lanyard', hostKey, privateKey: lanyardKey.privateKey }),
    secret: 'privateKey',
    /** Sends the host script a request, as Lanyard would. */
    async ask(request) {
      const text = typeof request === 'string' ? request : JSON.stringify(request);
      const { code, stdout, stderr } = await ssh('lanyard', lanyardKey, 'true', text).done;
      assert.equal(code, 0, stderr);
      return JSON.parse(stdout);
    },
    admits: async (name, key) => (await ssh(name, key, 'whoami').done).stdout === `${name}\n`,
    has: async (name) => (await sh(`getent passwd ${name} || true`)) !== '',
    register: (name, key) =>
      sh(`useradd --create-home --password '*' ${name}; mkdir ~${name}/.ssh; echo ${quoted(key.publicKey)} >~${name}/.ssh/authorized_keys`),
    remove: (name) => sh(`userdel --force --remove ${name}`),
  };
}
