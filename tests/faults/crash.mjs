// kill -9 at random moments. Each scenario throws when the vault does not open or has lost what it acknowledged.
import assert from 'node:assert/strict';
import { watch } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startDesktop, until } from '../support/index.mjs';
import { assertBlamesLostReply } from './lost-reply.mjs';
import { must, serialOf, startWorld, visit } from './provider.mjs';

const NAMES = ['ann', 'bob', 'cy', 'dee'];
/** It is never refreshed, so it shows that the vault is open whatever became of the others. */
const BYSTANDER = 'eve';
const LEAST_SPREAD_MS = 150;
const PASSPHRASE = 'a long enough passphrase';

async function restart(world, name = 'ann') {
  const { home } = world;
  world.daemon = await home.startDaemon();
  await until('the vault to open', () => must(home, 'GET', `/api/accounts/${name}/token`));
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

/** One login as its provider sees it. A spent token may come back only if the reply to it cannot have been stored. */
class Login {
  /** The serial of the newest token that the daemon has said it holds. */
  acknowledged = 0;
  /** `dropped` or `killed`, if the reply to the last token may have been lost. */
  doubt;
  /** Whether the last token has come back, which shows that it was. */
  wasReused = false;
  dropsNextReply = false;
  requests = 0;
  /** The serial of the last token that was spent. */
  last = -1;

  constructor(tally, wrongReuses) {
    Object.assign(this, { tally, wrongReuses });
  }

  answer(rotate, { form: { refresh_token: token } }) {
    this.requests += 1;
    if (serialOf(token) > this.last) {
      [this.last, this.doubt, this.wasReused] = [serialOf(token), undefined, false];
    } else if (serialOf(token) < this.last || !this.doubt || this.acknowledged > this.last) {
      this.wrongReuses.push(token);
    } else if (!this.wasReused) {
      this.wasReused = true;
      this.tally[this.doubt === 'killed' ? 'caughtInWindow' : 'droppedReplies'] += 1;
    }
    const reply = rotate();
    if (!this.dropsNextReply) return reply;
    Object.assign(this, { dropsNextReply: false, doubt: 'dropped' });
    return 'reset';
  }

  noteKill() {
    if (this.acknowledged <= this.last) this.doubt ??= 'killed';
  }
}

/**
 * Refreshes every account without a pause, and rotates the keys too if asked. With `drops`, one reply
 * a round is cut off after the provider has rotated. With `grace` the provider honours the last spent
 * token. Without, a reply that did not reach the disk costs the login, which is counted and made anew.
 */
async function crashWhileBusy(owner, kills, { rotates = false, grace = true, drops = false, env }) {
  const world = await startWorld(owner, { env, graceSeconds: grace ? Infinity : 0 });
  const { home, provider } = world;
  const tally = { kills, cases: kills * NAMES.length, refreshes: 0, keyRotations: 0, caughtInWindow: 0, droppedReplies: 0, lost: 0 };
  const [logins, wrongReuses] = [{}, []];
  let acknowledgedKey = 0;
  const signIn = async (name) => {
    const login = (logins[name] = new Login(tally, wrongReuses));
    provider.script(name, (...context) => login.answer(...context));
    await world.add(name);
  };
  await world.add(BYSTANDER);
  for (const name of NAMES) await signIn(name);

  const refresh = async (name, stopsAtDrop) => {
    const login = logins[name];
    for (let reply; (reply = await world.refresh(name).catch(() => undefined)); ) {
      if (reply.ok) {
        tally.refreshes += 1;
        login.acknowledged = login.last + 1;
        continue;
      }
      assert.equal(login.doubt, 'dropped', JSON.stringify(reply.error));
      if (stopsAtDrop || reply.error.code !== 'provider_unreachable') return;
    }
  };
  const rotate = async () => {
    for (let reply; (reply = await unlessKilled(home, 'POST', '/api/vault/rotate')); tally.keyRotations += 1) {
      acknowledgedKey = reply.keyVersion;
    }
  };
  const kill = async () => {
    const work = rotates ? 'keyRotations' : 'refreshes';
    const [before, started] = [tally[work], performance.now()];
    const hasBegun = () => tally[work] > before && NAMES.every((name) => !logins[name].dropsNextReply);
    await until('the work to begin', hasBegun, { every: 2 });
    // The spread covers a whole run of the work, however slow the machine or the keyring.
    await sleep(Math.random() * Math.max(LEAST_SPREAD_MS, 1.5 * (performance.now() - started)));
    await world.daemon.stop('SIGKILL');
  };
  const check = async (name, requestsAtKill) => {
    const login = logins[name];
    const stored = async () => serialOf(await world.token(name));
    // Grace is short at real providers, so the daemon must not wait to be asked.
    const isSettled = async () => login.doubt !== 'killed' || login.requests > requestsAtKill || (await stored()) > login.last;
    await until(`the interrupted refresh of ${name} to be tried again`, isSettled, { every: 5 });
    if (grace) assert.ok((await stored()) >= login.acknowledged, `an acknowledged refresh of ${name} is missing`);
    const { ok, error } = await world.refresh(name);
    assert.deepEqual(wrongReuses, [], 'a token came back although its reply had arrived');
    if (ok) {
      await world.assertAlive(name);
      login.acknowledged = login.last + 1;
      return;
    }
    assert.ok(!grace && login.wasReused, `${name} is lost for no reason: ${error.message}`);
    await assertBlamesLostReply(home, name);
    tally.lost += 1;
    await signIn(name);
  };

  for (let round = 0; round < kills; round++) {
    logins[NAMES[round % NAMES.length]].dropsNextReply = drops;
    // In every other round it is the next daemon that learns what became of the dropped reply.
    await Promise.all([...NAMES.map((name) => refresh(name, round % 2 === 0)), rotates && rotate(), kill()]);
    // Once this is answered, the provider has read all that the dead daemon sent.
    await visit(provider.server.url);
    const requestsAtKill = NAMES.map((name) => logins[name].requests);
    for (const name of NAMES) logins[name].noteKill();
    await restart(world, BYSTANDER);
    assert.ok((await keyVersion(home)) >= acknowledgedKey, 'an acknowledged key rotation is missing');
    for (const [at, name] of NAMES.entries()) await check(name, requestsAtKill[at]);
    provider.server.requests.length = 0;
  }
  assert.equal(tally.droppedReplies, drops ? kills : 0);
  return { ...tally, livedByGrace: tally.caughtInWindow + tally.droppedReplies - tally.lost };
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
  refresh: (owner, kills) => crashWhileBusy(owner, kills, {}),
  'refresh with no grace': (owner, kills) => crashWhileBusy(owner, kills, { grace: false }),
  'refresh with dropped replies': (owner, kills) => crashWhileBusy(owner, kills, { drops: true }),
  'refresh with dropped replies and no grace': (owner, kills) => crashWhileBusy(owner, kills, { drops: true, grace: false }),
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
