import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { openServer } from '../../support/http.mjs';
import { Browser, Home, defer, until } from '../../support/index.mjs';
import { Account } from './account.mjs';
import { CLIENT, needsSecret } from './oauth.mjs';
import { startServer } from './server.mjs';
import { World } from './world.mjs';

/** Every fixture, by the id of its provider, which is its file's name. */
export async function loadFixtures() {
  const folder = new URL('../fixtures/', import.meta.url);
  const load = async (file) => [file.replace(/\.mjs$/, ''), (await import(new URL(file, folder))).default];
  return Object.fromEntries(await Promise.all(readdirSync(folder).sort().map(load)));
}

/** A running daemon. Its proxy leads nowhere, so an address that `extends` failed to move is caught and not called. */
export async function startHome(owner, env = {}) {
  const { server, url } = await openServer(owner);
  const escapes = [];
  server.on('connect', (request, socket) => {
    escapes.push(request.url);
    socket.destroy();
  });
  defer(owner, () => assert.deepEqual(escapes, [], 'The daemon tried to leave loopback'));
  const home = new Home(owner, { env: { HTTPS_PROXY: url, ...env } });
  await home.startDaemon();
  return home;
}

let accountsMade = 0;

/** A provider that extends a built-in one and points at a fake. It serves one world at a time. */
export class Rig {
  static async start(owner, home, parent, fixture, id = `fake-${parent}`) {
    const server = await startServer(owner);
    const manifest = [
      `extends = "${parent}"`,
      '[api]',
      `base_url = "${server.url}${fixture.base}"`,
      '[oauth]',
      `token_url = "${server.url}${fixture.oauth.token}"`,
      // Any free port, since providers sign in side by side.
      'redirect_uri = "http://127.0.0.1/callback"',
    ];
    home.writeProvider(id, manifest.join('\n'));
    return Object.assign(new Rig(), { home, parent, id, fixture, server });
  }

  /** Signs in to a new world that `prepare` has filled, and waits for the first sync. The account goes with `t`. */
  async connect(t, prepare = () => {}, { method = this.fixture.methods[0], settle = true } = {}) {
    const world = (this.server.world = new World(this.fixture, this.server.url, method));
    prepare(world);
    const account = new Account(this.home, `${this.id}-${++accountsMade}`, world);
    defer(t, async () => {
      await account.call('POST', '/disconnect', { purge: true });
      assert.deepEqual(world.violations, []);
    });
    await this.signIn(account.name);
    if (settle) await account.settled();
    return account;
  }

  /** Signs in by the world's method, and gives the account as the daemon shows it. */
  async signIn(name, more = {}) {
    const { home, fixture } = this;
    const { world } = this.server;
    const { method } = world;
    const credentials =
      method === 'token'
        ? { token: world.grant.mint(fixture.tokenPrefix ?? 'personal-') }
        : { clientId: CLIENT.id, clientSecret: needsSecret(fixture.oauth, method) ? CLIENT.secret : undefined };
    const request = { provider: this.id, name, method, fields: fixture.fields?.(world), ...credentials, ...more };
    const { body } = await home.call('POST', '/api/sign-ins', request);
    assert.deepEqual(world.violations, []);
    assert.ok(body.ok, body.error?.message);

    if (method === 'browser') {
      const browser = new Browser();
      const { leftFor } = await browser.open(body.signIn.url);
      assert.deepEqual(world.violations, []);
      await browser.open(leftFor);
    }
    const ended = async () => {
      const { signIn } = (await home.call('GET', `/api/sign-ins/${body.signIn.id}`)).body;
      return signIn.state !== 'waiting' && signIn;
    };
    const signIn =
      body.signIn.state === 'waiting' ? await until('the sign-in to end', ended, { every: 15 }) : body.signIn;
    assert.deepEqual(world.violations, []);
    assert.equal(signIn.state, 'connected', signIn.error?.message);
    assert.deepEqual(
      signIn.warnings.filter((warning) => !fixture.signInWarning?.test(warning)),
      [],
    );
    return signIn.account;
  }
}
