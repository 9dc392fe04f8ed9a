// kill -9 at random moments. Each scenario throws when the vault does not open or has lost what it acknowledged.
import assert from 'node:assert/strict';
import { watch } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startDesktop, until } from '../support/index.mjs';
import { must, serialOf, startWorld } from './provider.mjs';

const NAMES = ['ann', 'bob', 'cy', 'dee'];
const LEAST_SPREAD_MS = 150;
const PASSPHRASE = 'a long enough passphrase';

async function restart(world) {
  const { home } = world;
  world.daemon = await home.startDaemon();
  await until('the vault to open', () => must(home, 'GET', '/api/accounts/ann/token'));
  const check = home.shell('sqlite3 -readonly "$LANYARD_HOME/lanyard.db" "PRAGMA integrity_check"', { stdin: '' });
  assert.equal((await check.done).stdout, 'ok\n');
}

/** Gives the body of a successful call, or `undefined` when the kill cut it off. */
async function unlessKilled(home, ...request) {
  const reply = await home.call(...request).catch(() => undefined);
  assert.ok(reply?.body.ok ?? true, JSON.stringify(reply?.body.error));
  return reply?.body;
}

const keyVersion = async (home) => (await home.json('status')).vault.keyVersion;

/**
 * Refreshes every account without a pause, and rotates the keys too if asked. The provider honours the
 * last spent token, so that a kill between its rotation and our commit is counted, and the run goes on.
 */
async function crashWhileBusy(owner, kills, { rotates, env }) {
  const world = await startWorld(owner, { env, graceSeconds: Infinity });
  const { home, provider } = world;
  for (const name of NAMES) await world.add(name);
  const acknowledged = { keyVersion: 0, ...Object.fromEntries(NAMES.map((name) => [name, 0])) };
  const tally = { kills, refreshes: 0, keyRotations: 0, caughtInWindow: 0 };

  const refresh = async (name) => {
    while (await unlessKilled(home, 'POST', `/api/accounts/${name}/refresh`)) {
      tally.refreshes += 1;
      acknowledged[name] = serialOf(provider.sentBy(name).at(-1)) + 1;
    }
  };
  const rotate = async () => {
    for (let reply; (reply = await unlessKilled(home, 'POST', '/api/vault/rotate')); tally.keyRotations += 1) {
      acknowledged.keyVersion = reply.keyVersion;
    }
  };
  const kill = async () => {
    const work = rotates ? 'keyRotations' : 'refreshes';
    const [before, started] = [tally[work], performance.now()];
    await until('the work to begin', () => tally[work] > before, { every: 2 });
    // The spread covers a whole run of the work, however slow the machine or the keyring.
    await sleep(Math.random() * Math.max(LEAST_SPREAD_MS, 1.5 * (performance.now() - started)));
    await world.daemon.stop('SIGKILL');
  };
  for (let round = 0; round < kills; round++) {
    await Promise.all([...NAMES.map(refresh), rotates && rotate(), kill()]);
    await restart(world);
    assert.ok((await keyVersion(home)) >= acknowledged.keyVersion, 'an acknowledged key rotation is missing');
    for (const name of NAMES) {
      assert.ok(serialOf(await world.token(name)) >= acknowledged[name], `an acknowledged refresh of ${name} is missing`);
      await world.assertAlive(name);
    }
    tally.caughtInWindow += provider.reuses.splice(0).length;
    provider.server.requests.length = 0;
  }
  return tally;
}

async function crashWithKeyring(owner, kills) {
  const desktop = await startDesktop(owner, { display: false });
  const env = { ...desktop.env, LANYARD_ENCRYPTION_KEY: undefined };
  const tally = await crashWhileBusy(owner, kills, { rotates: true, env });
  await until('the orphaned master keys to be cleared away', async () => (await desktop.secrets('lanyard')).length === 1);
  return tally;
}

/** Resolves once the backup is decrypted. Before that, a restore only stretches the passphrase. */
function firstWorkFile(home) {
  return new Promise((resolve) => {
    const watcher = watch(home.path, { persistent: false }, (_, name) => {
      if (name.startsWith('.lanyard-partial-')) resolve(watcher.close());
    });
  });
}

/** Restores two backups in turn. The vault must hold all of one, and the new one if that was acknowledged. */
async function crashInRestore(owner, kills) {
  const world = await startWorld(owner);
  const { home } = world;
  const request = (edition) => ({ path: join(home.scratch, edition), passphrase: PASSPHRASE, replace: true });
  for (const edition of ['first', 'second']) {
    for (const name of NAMES) await world.add(name, { access_token: `${edition} ${name}` });
    await must(home, 'POST', '/api/backup', request(edition));
  }
  const timing = firstWorkFile(home).then(() => performance.now());
  await must(home, 'POST', '/api/restore', request('first'));
  const usualMs = performance.now() - (await timing);

  const tally = { kills, undone: 0, doneUnacknowledged: 0, acknowledged: 0 };
  let present = 'first';
  for (let round = 0; round < kills; round++) {
    const wanted = present === 'first' ? 'second' : 'first';
    const writing = firstWorkFile(home);
    const restoring = unlessKilled(home, 'POST', '/api/restore', request(wanted));
    await Promise.race([writing, restoring]);
    await sleep(Math.random() * usualMs * 1.2);
    await world.daemon.stop('SIGKILL');
    const isAcknowledged = Boolean(await restoring);
    await restart(world);

    const tokens = await Promise.all(NAMES.map(world.token));
    [present] = tokens[0].split(' ');
    assert.deepEqual(tokens, NAMES.map((name) => `${isAcknowledged ? wanted : present} ${name}`));
    assert.deepEqual(home.files().filter((name) => name.startsWith('.lanyard-partial-')), []);
    tally[isAcknowledged ? 'acknowledged' : present === wanted ? 'doneUnacknowledged' : 'undone'] += 1;
  }
  return tally;
}

export const SCENARIOS = {
  refresh: (owner, kills) => crashWhileBusy(owner, kills, { rotates: false }),
  'key rotation': (owner, kills) => crashWhileBusy(owner, kills, { rotates: true }),
  'key rotation with gnome-keyring': crashWithKeyring,
  restore: crashInRestore,
};

/** From the provider's rotation until the caller has its answer, which comes after the commit: an upper bound. */
export async function measureWindow(owner, samples) {
  const { home, provider, add } = await startWorld(owner);
  await add('ann');
  let rotatedAt;
  provider.script('ann', (rotate) => {
    rotatedAt = performance.now();
    return rotate();
  });
  const times = [];
  while (times.length < samples) {
    await must(home, 'POST', '/api/accounts/ann/refresh');
    times.push(performance.now() - rotatedAt);
  }
  times.sort((a, b) => a - b);
  const at = (share) => Number(times[Math.ceil(share * samples) - 1].toFixed(1));
  return { samples, medianMs: at(0.5), p99Ms: at(0.99), longestMs: at(1) };
}
