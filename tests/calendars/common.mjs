import assert from 'node:assert/strict';
import { Home, startFake } from '../support/index.mjs';

export const FEED_PATH = '/private-7f3a9c51e2d84b60/basic.ics';

const byTime = (one, other) => `${one.startsAt} ${one.title}`.localeCompare(`${other.startsAt} ${other.title}`);

/** The commands that are about one account. */
export function accountIn(home, name) {
  const events = async () => (await home.json('items', '--account', name, '--kind', 'event')).sort(byTime);
  return {
    home,
    events,
    titles: async () => (await events()).map(({ title }) => title),
    sync: (...more) => home.json('sync', name, ...more),
    show: () => home.account(name),
    /** What a sync that must fail says. */
    async failure() {
      const { code, stderr } = await home.run(['sync', name]);
      assert.notEqual(code, 0);
      return stderr;
    },
  };
}

export const connectDav = (home, { url, user, password }, { name = 'dav', provider = 'caldav' } = {}) =>
  home.run(['connect', provider, '--name', name, '--field', `url=${url}`, '--field', `user=${user}`, '--token-stdin'], { stdin: `${password}\n` });

export const connectFeed = (home, address, name = 'feed', ...more) => home.run(['connect', 'ics', '--name', name, '--token-stdin', ...more], { stdin: `${address}\n` });

/** Waits for a connect that must succeed, and for its first sync. */
export async function connected(home, name, connecting) {
  const { code, stderr } = await connecting;
  assert.equal(code, 0, stderr);
  const account = accountIn(home, name);
  await account.sync();
  return account;
}

export const withDav = (home, server, options) => connected(home, options?.name ?? 'dav', connectDav(home, server, options));

/** An account for a feed that answers with `reply`, or with that text. `serve` changes it. */
export async function withFeed(owner, reply, home = new Home(owner)) {
  const server = await startFake(owner);
  const serve = (next) => void (server.routes[`GET ${FEED_PATH}`] = typeof next === 'string' && next !== 'reset' ? { body: next } : next);
  serve(reply);
  return { ...(await connected(home, 'feed', connectFeed(home, server.url + FEED_PATH))), server, serve };
}
