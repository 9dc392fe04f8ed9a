import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { startDovecot } from '../servers/dovecot.mjs';
import { Home, until } from '../support/index.mjs';
import { startRelay } from './relay.mjs';

export const DAY_MS = 24 * 3600 * 1000;

export const connectArguments = (server, user, ...more) =>
  ['connect', 'imap', '--name', 'mail', '--field', `server=${server}`, '--field', `user=${user}`, '--token-stdin', ...more];

/** The account called `mail`. */
export function mailAccount(home) {
  const items = async () => (await home.call('GET', '/api/items?account=mail&limit=5000')).body.items;
  const titles = async () => (await items()).map(({ title }) => title).sort();
  const show = async () => (await home.call('GET', '/api/accounts/mail')).body.account;
  return {
    items,
    titles,
    show,
    sync: (...flags) => home.json('sync', 'mail', ...flags),
    item: async (title) => (await home.json('items', '--text')).find((item) => item.title === title),
    found: async (words) => (await home.json('search', words)).map(({ title }) => title).sort(),
    /** Waits, with no sync asked for, until these are its messages. */
    async comesToHave(wanted) {
      let had;
      await until(() => `${wanted}, not ${had}`, async () => isDeepStrictEqual((had = await titles()), wanted.toSorted()));
    },
    async assertHealthy() {
      const { status, lastError } = await show();
      assert.deepEqual({ status, lastError }, { status: 'active', lastError: null });
    },
  };
}

/** A server behind a relay, and a home. `connect` signs in, and waits for the first sync unless told not to. */
export async function scene(t, { start = startDovecot, habits, env, config, ...options } = {}) {
  const [server, home] = [await start(t, options), new Home(t, { env })];
  const [relay, mailbox, account] = [await startRelay(t, server.port, habits), await server.client(), mailAccount(home)];
  if (config) home.write('config.toml', config);
  const tryToConnect = (password = server.password) =>
    home.run(connectArguments(`127.0.0.1:${relay.port}`, server.user, '--field', 'security=none'), { stdin: `${password}\n` });
  async function connect({ settle = true } = {}) {
    const { code, stderr } = await tryToConnect();
    assert.equal(code, 0, stderr);
    if (settle) await until('the first sync', async () => (await account.show()).lastSyncAt);
  }
  const idling = () => until('IDLE', () => [...relay.lines].find((line) => line.command === 'IDLE' && !line.isDead));
  return { server, home, relay, mailbox, account, connect, tryToConnect, idling };
}
