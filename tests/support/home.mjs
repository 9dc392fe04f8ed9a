import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { dirname, join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { defer, deferAlways, temporaryFolder } from './cleanup.mjs';
import { Process, isAlive, output } from './process.mjs';
import { until } from './until.mjs';

export const repository = fileURLToPath(new URL('../..', import.meta.url));

/** The path of a built program, such as `lanyardd`. `LANYARD_PROFILE=release` picks that build. */
export function binary(name) {
  const path = resolve(repository, process.env.CARGO_TARGET_DIR ?? 'target', process.env.LANYARD_PROFILE ?? 'debug', name);
  if (!existsSync(path)) throw new Error(`${path} is missing. Run \`cargo build --workspace\`.`);
  return path;
}

export const randomKey = () => randomBytes(32).toString('hex');

/**
 * One installation in a temporary folder. Its environment has no session bus, display or proxy;
 * `env` adds to it, and a variable set to `undefined` is left out.
 *
 * Every daemon also knows the built-in providers, with their real addresses. Connect only
 * providers whose manifests point at loopback.
 */
export class Home {
  #owner;
  #openedUrls;
  #openedSoFar = 0;

  constructor(owner, { env = {} } = {}) {
    this.#owner = owner;
    /** The user's home folder, for files that are not Lanyard's. */
    this.scratch = temporaryFolder(owner);
    this.path = join(this.scratch, 'lanyard');
    this.socket = join(this.path, 'lanyard.sock');

    this.#openedUrls = join(this.scratch, 'opened-urls');
    const browser = join(this.scratch, 'browser');
    writeFileSync(this.#openedUrls, '');
    writeFileSync(browser, `#!/bin/sh\nprintf '%s\\n' "$1" >>'${this.#openedUrls}'\n`, { mode: 0o700 });

    // Without an address, D-Bus clients fall back on the user's real buses.
    const noBus = `unix:path=${join(this.scratch, 'no-bus')}`;
    this.env = {
      PATH: process.env.PATH,
      LANG: 'C.UTF-8',
      HOME: this.scratch,
      BROWSER: browser,
      DBUS_SESSION_BUS_ADDRESS: noBus,
      DBUS_SYSTEM_BUS_ADDRESS: noBus,
      LANYARD_HOME: this.path,
      LANYARD_SYSTEM_PROVIDERS: join(this.scratch, 'system-providers'),
      LANYARD_ENCRYPTION_KEY: randomKey(),
      ...env,
    };
    deferAlways(owner, () => {
      if (existsSync(this.socket)) spawnSync(binary('lanyard'), ['daemon', 'stop'], { env: this.env, timeout: 5000 });
    });
    defer(owner, async () => (await this.daemonPid()) && this.killDaemon());
  }

  /** Starts `lanyard` and gives its `Process`, with stdin open unless `stdin` is given. */
  spawn(args, { env, stdin, program = binary('lanyard') } = {}) {
    return new Process(this.#owner, program, args, { env: { ...this.env, ...env }, cwd: this.scratch, stdin });
  }

  /** Starts a shell command in which `lanyard` is the built one, and gives its `Process`. */
  shell(command, { env, stdin } = {}) {
    return this.spawn(['-c', command], { program: 'bash', env: { ...this.#withLanyardOnPath(), ...env }, stdin });
  }

  /** Like `shell`, on a pseudo-terminal. All output arrives on `stdout`, and `write` types. */
  terminal(command, { env, columns = 120 } = {}) {
    const args = ['--quiet', '--return', '--command', `stty cols ${columns} rows 40; exec ${command}`, '/dev/null'];
    return this.spawn(args, { program: 'script', env: { ...this.#withLanyardOnPath(), TERM: 'xterm', ...env } });
  }

  #withLanyardOnPath() {
    return { PATH: `${dirname(binary('lanyard'))}:${this.env.PATH}` };
  }

  /** Runs `lanyard` to its end, and gives `{ code, stdout, stderr }`. */
  run(args, options) {
    return this.spawn(args, { stdin: '', ...options }).done;
  }

  /** Runs `lanyard`, which must succeed, and gives its stdout less the last line end. */
  async ok(args, { env, stdin = '' } = {}) {
    const options = { env: { ...this.env, ...env }, cwd: this.scratch, stdin };
    return (await output(this.#owner, binary('lanyard'), args, options)).replace(/\n$/, '');
  }

  /** Runs `lanyard ... --json`, which must succeed. */
  async json(...args) {
    return JSON.parse(await this.ok([...args, '--json']));
  }

  account(name) {
    return this.json('show', name);
  }

  /** `lanyard add`, with `tokens` shaped like a token reply. */
  add(provider, name, tokens) {
    return this.ok(['add', provider, '--name', name], { stdin: JSON.stringify(tokens) });
  }

  /** Runs `lanyardd` in the foreground, waits until it answers, and gives its `Process`. */
  async startDaemon({ env } = {}) {
    const daemon = this.spawn([], { env, program: binary('lanyardd') });
    await until(() => `the daemon to answer:\n${daemon.stderr}`, async () => (await this.daemonPid()) === daemon.pid);
    return daemon;
  }

  /** The pid of this home's daemon, whoever started it, or `undefined`. */
  async daemonPid() {
    return (await this.call('GET', '/api/health').catch(() => undefined))?.body.pid;
  }

  killDaemon() {
    return this.stopDaemon('SIGKILL');
  }

  async stopDaemon(signal = 'SIGTERM') {
    const pid = await this.daemonPid();
    if (!pid) throw new Error('No daemon is running');
    process.kill(pid, signal);
    await until(`daemon ${pid} to end`, () => !isAlive(pid), { every: 5 });
  }

  /** Calls a route on the socket, and gives `{ status, body }`. A string is sent as it is. It starts no daemon. */
  async call(method, path, body) {
    const reply = await this.#send(method, path, typeof body === 'string' ? body : JSON.stringify(body));
    return { status: reply.statusCode, body: await json(reply) };
  }

  /** Follows `GET /api/events`, and gives an array that grows with each event. */
  async events() {
    const reply = await this.#send('GET', '/api/events');
    defer(this.#owner, () => reply.destroy());
    const events = [];
    createInterface({ input: reply })
      .on('line', (line) => line.startsWith('data:') && events.push(JSON.parse(line.slice('data:'.length))))
      .on('error', () => {});
    return events;
  }

  #send(method, path, text) {
    return new Promise((answered, failed) => {
      const headers = { 'content-type': 'application/json', 'content-length': Buffer.byteLength(text ?? '') };
      request({ socketPath: this.socket, method, path, headers, agent: false }, answered).on('error', failed).end(text);
    });
  }

  /** Every link that was handed to the browser, which is a script that only notes them. */
  openedUrls() {
    return readFileSync(this.#openedUrls, 'utf8').split('\n').slice(0, -1);
  }

  /** Waits for a link that no earlier call has given. */
  nextOpenedUrl() {
    const index = this.#openedSoFar++;
    return until('the browser to be opened', () => this.openedUrls()[index]);
  }

  /** Writes a file under `LANYARD_HOME`, and gives its path. */
  write(name, content) {
    const path = join(this.path, name);
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(path, content, { mode: 0o600 });
    return path;
  }

  writeProvider(id, manifest) {
    return this.write(join('providers', `${id}.toml`), manifest);
  }

  /** The names of all regular files under `LANYARD_HOME`. */
  files() {
    const isFile = (name) => statSync(join(this.path, name), { throwIfNoEntry: false })?.isFile();
    return readdirSync(this.path, { recursive: true }).filter(isFile);
  }

  /** The names of the files that hold `text`. */
  filesContaining(text) {
    return this.files().filter((name) => readFileSync(join(this.path, name)).includes(text));
  }
}
