// node bench/webhooks.mjs [SECONDS]: durable acknowledgements over 32 connections, and token reads beside them.
// The events are processed meanwhile. Exits with 1 if kill -9 at the end loses one that was acknowledged.
import { randomUUID } from 'node:crypto';
import { Agent, get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { defer } from '../tests/support/index.mjs';
import { Station } from '../tests/webhooks/station.mjs';
import { measure, spread } from './support/run.mjs';

const CONNECTIONS = 32;
const [SECONDS_BEFORE, SECONDS_DURING] = [3, Number(process.argv[2] ?? 15)];
const PADDING = 'x'.repeat(1000);

/** Repeats `step` for a while, and gives how many milliseconds each took. */
async function timings(seconds, step, pause) {
  const [times, end] = [[], performance.now() + seconds * 1000];
  while (performance.now() < end) {
    const start = performance.now();
    const status = await step();
    if (status !== 200) throw new Error(`The daemon answered ${status}`);
    times.push(performance.now() - start);
    if (pause) await sleep(pause);
  }
  return times;
}

const { lost } = await measure(`webhooks for ${SECONDS_DURING} s`, async (owner) => {
  const station = await Station.start(owner);
  const { deliver, name } = await station.connectGitHub();
  const agent = new Agent({ keepAlive: true });
  defer(owner, () => agent.destroy());

  const tokenRequest = { socketPath: station.home.socket, path: `/api/accounts/${name}/token`, agent };
  const readToken = () =>
    new Promise((resolve, reject) => {
      get(tokenRequest, (reply) => reply.resume().on('end', () => resolve(reply.statusCode))).on('error', reject);
    });
  const before = await timings(SECONDS_BEFORE, readToken, 5);

  const send = () => timings(SECONDS_DURING, () => deliver(randomUUID(), { agent, padding: PADDING }));
  const [during, ...senders] = await Promise.all([
    timings(SECONDS_DURING, readToken, 5),
    ...Array.from({ length: CONNECTIONS }, send),
  ]);
  await station.restart({ signal: 'SIGKILL' });
  const times = senders.flat();
  return {
    acknowledgedPerSecond: Math.round(times.length / SECONDS_DURING),
    acknowledgementMs: spread(times),
    tokenReadMs: { before: spread(before), during: spread(during) },
    lost: times.length - (await station.events(`limit=${times.length}`)).length,
  };
});
process.exitCode = lost > 0 ? 1 : 0;
