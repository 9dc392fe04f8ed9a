// A private Linux desktop. Nothing in it can reach the user's own display, bus or keychain.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { defer, temporaryFolder } from './cleanup.mjs';
import { Process, output } from './process.mjs';
import { until } from './until.mjs';

const SECRETS = 'org.freedesktop.secrets';

// It names no service folders, so nothing is started on demand and no password dialog can block a test.
const busConfig = (socket) => `<busconfig>
  <type>session</type>
  <listen>unix:path=${socket}</listen>
  <policy context="default">
    <allow own="*"/>
    <allow send_destination="*"/>
    <allow receive_sender="*"/>
  </policy>
</busconfig>`;

/**
 * Starts a session bus and the parts that are not turned off. Notifications and the tray need the display.
 * Pass its `env` to `new Home(t, { env })`, with `LANYARD_ENCRYPTION_KEY: undefined` to use the keyring.
 */
export async function startDesktop(owner, { display = true, keyring = true, notifications = display, tray = display } = {}) {
  const desktop = new Desktop(owner);
  await Promise.all([desktop.startBus(), display && desktop.startDisplay()]);
  await Promise.all([keyring && desktop.startKeyring(), notifications && desktop.startNotifications(), tray && desktop.startTray()]);
  return desktop;
}

class Desktop {
  #owner;
  #folder;
  #keyring;
  #dunst;

  constructor(owner) {
    this.#owner = owner;
    this.#folder = temporaryFolder(owner, 'lanyard-desktop-');
    const [home, run] = ['home', 'run'].map((name) => join(this.#folder, name));
    for (const folder of [home, run]) mkdirSync(folder, { mode: 0o700 });
    this.env = {
      PATH: process.env.PATH,
      LANG: 'C.UTF-8',
      HOME: home,
      XDG_RUNTIME_DIR: run,
      DBUS_SESSION_BUS_ADDRESS: `unix:path=${join(run, 'bus')}`,
      DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${join(run, 'no-bus')}`,
      NO_AT_BRIDGE: '1',
    };
  }

  /** Starts a program on this desktop, and gives its `Process`. */
  spawn(program, args = [], { env, stdin } = {}) {
    return new Process(this.#owner, program, args, { env: { ...this.env, ...env }, stdin });
  }

  /** Runs a program on this desktop, which must succeed, and gives its stdout. */
  run(program, ...args) {
    return output(this.#owner, program, args, { env: this.env });
  }

  #write(name, content) {
    writeFileSync(join(this.#folder, name), content);
    return join(this.#folder, name);
  }

  #waitForName(name, provider) {
    const owned = () => this.run('busctl', '--user', 'status', name);
    return until(() => `${name} on the bus:\n${provider.stderr}`, owned);
  }

  async startBus() {
    const config = this.#write('bus.conf', busConfig(join(this.env.XDG_RUNTIME_DIR, 'bus')));
    await this.spawn('dbus-daemon', ['--nofork', '--print-address', `--config-file=${config}`]).waitFor(/^unix:/, 'stdout');
  }

  async startDisplay() {
    const server = this.spawn('Xvfb', ['-displayfd', '1', '-nolisten', 'tcp', '-noreset', '-screen', '0', '1280x800x24']);
    // Asked politely, it removes its socket.
    defer(this.#owner, () => server.stop());
    this.env.DISPLAY = `:${(await server.waitFor(/^(\d+)\n/, 'stdout'))[1]}`;
  }

  /** Starts gnome-keyring, unlocked, with whatever it stored earlier. */
  async startKeyring() {
    const args = ['--foreground', '--unlock', '--components=secrets'];
    this.#keyring = this.spawn('gnome-keyring-daemon', args, { stdin: 'keyring password' });
    await this.#waitForName(SECRETS, this.#keyring);
  }

  stopKeyring() {
    return this.#keyring.stop();
  }

  /** Also the way to unlock it, since there is no dialog to type into. */
  async restartKeyring() {
    await this.stopKeyring();
    await this.startKeyring();
  }

  async lockKeyring() {
    const service = [SECRETS, '/org/freedesktop/secrets', 'org.freedesktop.Secret.Service'];
    await this.run('busctl', '--user', 'call', ...service, 'Lock', 'ao', '1', '/org/freedesktop/secrets/collection/login');
  }

  /** The text of each secret stored for a service. */
  async secrets(service) {
    const found = await this.run('secret-tool', 'search', '--all', 'service', service);
    return [...found.matchAll(/^secret = (.*)$/gm)].map((match) => match[1]);
  }

  async startNotifications({ markup = 'full' } = {}) {
    // dunst draws no buttons. It offers actions to a menu program, and ours picks the one labelled Reconnect.
    const lasting = ['low', 'normal', 'critical'].map((urgency) => `[urgency_${urgency}]\ntimeout = 0\n`).join('');
    const config = this.#write('dunstrc', `[global]\nmarkup = ${markup}\ndmenu = /usr/bin/grep -m1 Reconnect\nstack_duplicates = false\n${lasting}`);
    this.#dunst = this.spawn('dunst', ['-config', config, '-print']);
    await this.#waitForName('org.freedesktop.Notifications', this.#dunst);
  }

  /** Every notification shown so far, as `{ summary, body, text }`; `text` is all that dunst says of it. */
  notifications() {
    return (this.#dunst.stdout.match(/^\{$[^]*?^\}$/gm) ?? []).map((text) => ({
      summary: text.match(/^\tsummary: '(.*)'$/m)?.[1],
      body: text.match(/^\tbody: '([^]*?)'\n\t/m)?.[1],
      text,
    }));
  }

  /** Picks the action labelled Reconnect on a notification that is showing. */
  async pressReconnect() {
    await this.run('dunstctl', 'context');
  }

  async startTray() {
    const panel = this.spawn('trayer', ['--edge', 'bottom', '--align', 'right', '--widthtype', 'pixel', '--width', '120', '--height', '32']);
    await until(() => `the tray:\n${panel.stderr}`, () => this.run('xdotool', 'search', '--class', 'trayer'));
  }

  /** Saves the whole screen as a PNG. */
  async screenshot(path) {
    await this.run('import', '-window', 'root', path);
  }
}
