// Accounts of built-in providers whose every address is on loopback.
import assert from 'node:assert/strict';
import { Home, until } from '../support/index.mjs';

export const CLIENT = { id: 'app', secret: 'app-secret' };

/** A home in which `provider` has its API at `baseUrl`. All its other addresses follow to that origin. */
export function homeFor(t, provider, baseUrl, { oauth = {}, more = '' } = {}) {
  const home = new Home(t);
  const settings = Object.entries(oauth).map(([key, value]) => `${key} = "${value}"\n`);
  home.writeProvider(provider, `[api]\nbase_url = "${baseUrl}"\n[oauth]\n${settings.join('')}${more}`);
  return home;
}

/** Starts a browser sign-in, and gives the command's process and the link that it printed. */
export async function beginSignIn(home, provider, { verb = 'connect', fields = [] } = {}) {
  const args = [verb, provider, '--no-browser', '--client-id', CLIENT.id, '--client-secret-stdin'];
  const command = home.spawn([...args, ...fields.flatMap((field) => ['--field', field])]);
  command.write(`${CLIENT.secret}\n`);
  const link = await until(
    () => `a sign-in link:\n${command.stderr}`,
    () => command.stderr.match(/http:\/\/127\S+state=\S+(?=\s)/)?.[0],
  );
  return { command, link: new URL(link) };
}

/** Takes the browser to the redirect, and gives the command's outcome. */
export async function endSignIn(command, redirect) {
  assert.equal(new URL(redirect).hostname, '127.0.0.1');
  await (await fetch(redirect)).text();
  return command.done;
}

/** Syncs, which must go without a warning, and gives the items of one kind. */
export async function synced(home, account, kind) {
  const { skipped, warnings } = await home.json('sync', account);
  assert.deepEqual([skipped, warnings], [0, []]);
  return home.json('items', '--account', account, '--kind', kind);
}

/** Adds an account, and waits for its first sync. */
export async function addAndSync(home, provider) {
  await home.add(provider, provider, { access_token: 'access' });
  const ended = await until('the first sync', async () => {
    const account = await home.account(provider);
    return (account.lastSyncAt || account.lastError) && account;
  });
  assert.equal(ended.lastError, null);
}

export const titles = (items) => items.map(({ title }) => title).sort();
export const hoursFromNow = (hours) => new Date(Date.now() + hours * 3600_000).toISOString();
