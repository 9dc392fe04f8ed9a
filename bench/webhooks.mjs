// node bench/webhooks.mjs [SECONDS]: durable acknowledgements over 32 connections, and token reads beside them.
// The events are processed meanwhile. Exits with 1 if kill -9 at the end loses one that was acknowledged.
import { randomUUID } from 'node:crypto';
import { Agent } from 'node:http';
import { defer } from '../tests/support/index.mjs';
import { Station } from '../tests/webhooks/station.mjs';
import { timeReads } from './support/reader.mjs';
import { measure, spread, timings } from './support/run.mjs';

const CONNECTIONS = 32;
const [SECONDS_BEFORE, SECONDS_DURING] = [3, Number(process.argv[2] ?? 15)];
const PADDING = 'x'.repeat(1000);

const { lost } = await measure(`webhooks for ${SECONDS_DURING} s`, async (owner) => {
  const station = await Station.start(owner);
  const { deliver, name } = await station.connectGitHub();
  const agent = new Agent({ keepAlive: true });
  defer(owner, () => agent.destroy());

  const tokenRequest = { socketPath: station.home.socket, path: `/api/accounts/${name}/token` };
  const before = await timeReads(tokenRequest, SECONDS_BEFORE);

  const send = () => timings(SECONDS_DURING, () => deliver(randomUUID(), { agent, padding: PADDING }));
  const [during, ...senders] = await Promise.all([
    timeReads(tokenRequest, SECONDS_DURING),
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
