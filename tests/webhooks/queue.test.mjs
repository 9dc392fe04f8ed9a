// What becomes of an acknowledged event.
import assert from 'node:assert/strict';
import { Agent } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { defer, until } from '../support/index.mjs';
import { connectCalendar } from './calendars.mjs';
import { SECRET, Station, setDown } from './station.mjs';

const titles = async (home) => (await home.json('items', '--limit', '100000')).map(({ title }) => title).sort();
const states = (events) => events.map(({ state }) => state);

test('of 10,000 deliveries with repeats and kill -9, every acknowledged event is processed and shows once', async (t) => {
  const [DELIVERIES, KILL_EVERY] = [10_000, 1_250];
  const station = await Station.start(t);
  const { deliver, assign } = await station.connectGitHub();
  const agent = new Agent({ keepAlive: true });
  defer(t, () => agent.destroy());

  const [issues, acknowledged] = [[], new Set()];
  let [sent, answered, cutOff, restarted] = [0, 0, 0, Promise.resolve()];
  /** Like a provider, it sends again what got no answer, and never what did. */
  async function send() {
    while (sent < DELIVERIES) {
      // Repeats alternate between the newest event, which may be in flight, and one from before a kill.
      const earlier = issues[sent % 2 ? issues.length - 1 : issues.length >> 1];
      const { title } = sent++ % 3 === 2 ? earlier : issues[issues.push(assign()) - 1];
      const id = title.replace(' ', '-');
      let status;
      while ((status = await restarted.then(() => deliver(id, { agent })).catch(() => 503)) === 503) {
        cutOff++;
        await sleep(20);
      }
      assert.equal(status, 200);
      acknowledged.add(id);
      if (++answered % KILL_EVERY === 0) {
        process.kill(station.daemon.pid, 'SIGKILL');
        restarted = station.daemon.done.then(async () => (station.daemon = await station.home.startDaemon()));
      }
    }
  }
  await Promise.all(Array.from({ length: 32 }, send));
  await restarted;

  const events = await station.drained({ timeout: 180_000, every: 250 });
  assert.ok(cutOff > 0, 'No kill met a delivery');
  assert.equal(acknowledged.size, 6_667);
  assert.deepEqual(events.map(({ eventId }) => eventId).sort(), [...acknowledged].sort());
  assert.deepEqual(new Set(states(events)), new Set(['completed']));
  assert.deepEqual(await titles(station.home), issues.map(({ title }) => title).sort());
});

test('an event whose sync is cut off by kill -9 is processed after the restart', async (t) => {
  const station = await Station.start(t);
  const { deliver, assign, world } = await station.connectGitHub();
  const { title } = assign();
  await new Promise((reached) => {
    world.intercept = () => new Promise(reached);
    deliver('one');
  });
  assert.deepEqual(states(await station.events()), ['processing']);
  world.intercept = undefined;
  await station.restart({ signal: 'SIGKILL' });
  assert.deepEqual(states(await station.drained()), ['completed']);
  assert.deepEqual(await titles(station.home), [title]);
});

test('an event that arrives during a sync gets a sync of its own', async (t) => {
  const station = await Station.start(t);
  const { deliver, assign, world } = await station.connectGitHub();
  let late;
  world.intercept = async (request, answer) => {
    const reply = await answer();
    if (!late && request.url.pathname === '/issues') {
      late = assign();
      await deliver('late');
    }
    return reply;
  };
  await deliver('early');
  assert.deepEqual(states(await station.drained()), ['completed', 'completed']);
  assert.deepEqual(await titles(station.home), [late.title]);
});

test('a burst gives one sync, and its repeats none', async (t) => {
  const station = await Station.start(t);
  const { deliver, world } = await station.connectGitHub();
  const syncs = () => world.requests.filter(({ url }) => url.pathname === '/search/issues').length;
  world.forget();
  for (let round = 0; round < 2; round++) {
    const statuses = await Promise.all(Array.from({ length: 50 }, (_, number) => deliver(`event-${number}`)));
    assert.deepEqual(new Set(statuses), new Set([200]));
    assert.equal((await station.drained()).length, 50);
    assert.equal(syncs(), 1);
  }
});

test("a paused account's event is made up for when it resumes", async (t) => {
  const station = await Station.start(t);
  const { deliver, assign, name } = await station.connectGitHub();
  await station.home.ok(['pause', name]);
  const { title } = assign();
  await deliver('one');
  await station.drained();
  assert.deepEqual(await titles(station.home), []);
  await station.home.ok(['resume', name]);
  await until('the issue', async () => (await titles(station.home)).includes(title));
});

test('queued events and secrets are in no file in the clear, and outlive a key rotation and a restore', async (t) => {
  const station = await Station.start(t, { hasClock: true });
  const { home } = station;
  const { deliver, assign, world, name } = await station.connectGitHub();
  const { title } = assign();
  setDown(world, true);
  await deliver('before');
  await until('a failed try', async () => (await station.events())[0].attempts === 1);
  assert.notDeepEqual(home.filesContaining('before'), []);
  assert.deepEqual([...home.filesContaining('marker-payload'), ...home.filesContaining(SECRET)], []);

  // The token, the hook's secret and the payload.
  const { secrets, warnings } = await home.json('key', 'rotate');
  assert.deepEqual({ secrets, warnings }, { secrets: 3, warnings: [] });
  assert.equal(await deliver('rotated'), 200);

  const [file, stdin] = [join(home.scratch, 'backup'), 'a long enough passphrase\n'];
  const subscriptions = await station.subscriptions();
  await home.ok(['backup', file], { stdin });
  await home.ok(['disconnect', name, '--purge']);
  assert.deepEqual(await station.events(), []);
  await home.ok(['restore', file], { stdin });
  assert.deepEqual(await station.subscriptions(), subscriptions);

  setDown(world, false);
  station.advance(31);
  assert.equal(await deliver('restored'), 200);
  const events = (await station.drained()).map(({ eventId, state }) => `${eventId} ${state}`);
  assert.deepEqual(events, ['before completed', 'rotated completed', 'restored completed']);
  assert.deepEqual(await titles(home), [title]);
  assert.doesNotMatch(station.daemon.stderr, /marker-/);
});

for (const provider of ['google', 'outlook']) {
  test(`${provider}: a notification brings a changed event into the agenda, and a disconnect unsubscribes`, async (t) => {
    const station = await Station.start(t);
    const { world, meeting, hook, ring, live, name } = await connectCalendar(station, provider);
    const agenda = () => station.home.ok(['agenda']);
    world.edit(meeting);
    assert.match(await agenda(), new RegExp(`${meeting.name}(?!, edited)`));

    assert.equal((await ring(hook())).status, 200);
    await station.drained();
    assert.match(await agenda(), new RegExp(meeting.title));
    assert.deepEqual(station.home.filesContaining(hook().secret), []);

    const former = hook();
    await station.home.ok(['disconnect', name]);
    assert.deepEqual([live(), await station.subscriptions()], [[], []]);
    assert.equal((await ring(former)).status, 404);
  });
}

test('a subscription that the user removed is made again only when asked for', async (t) => {
  const station = await Station.start(t);
  const { live, name } = await connectCalendar(station, 'outlook');
  const [removed, kept] = await station.subscriptions();
  await station.home.ok(['webhook', 'remove', removed.id]);
  await station.restart();
  // It waits for the look at the subscriptions that follows a start.
  await station.home.ok(['webhook', 'add', name, '--target', kept.target]);
  assert.deepEqual(states(await station.subscriptions()), ['off', 'active']);
  assert.deepEqual(live().map(({ url }) => url), [kept.url]);
  await station.home.ok(['webhook', 'add', name]);
  assert.deepEqual(live().map(({ url }) => url), [kept.url, removed.url]);
});

test('when the public address changes, the subscriptions move', async (t) => {
  const station = await Station.start(t);
  const { live } = await connectCalendar(station, 'outlook');
  const { length } = live();
  station.home.write('config.toml', `[webhooks]\nlisten = "127.0.0.1:${station.port}"\npublic_url = "https://new.example.test"`);
  await station.subscriptions();
  const hosts = () => live().map(({ url }) => new URL(url).host);
  await until(() => `a move: ${hosts()}`, () => hosts().join() === Array(length).fill('new.example.test').join());
});
