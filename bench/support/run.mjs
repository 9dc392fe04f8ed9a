import { cpus, loadavg } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';

/** Runs one measurement and prints its figures. `work` gets an owner, as tests/support/ expects of a test. */
export async function measure(title, work) {
  const cleanups = [];
  const started = Date.now();
  try {
    const figures = await work({ after: (cleanup) => cleanups.push(cleanup) });
    const seconds = Math.round((Date.now() - started) / 1000);
    console.log(`${title}: ${JSON.stringify(figures)}`);
    console.log(`  ${seconds} s on ${cpus().length} x ${cpus()[0].model}, load ${loadavg()[0].toFixed(1)}`);
    return figures;
  } finally {
    for (const cleanup of cleanups) await cleanup();
  }
}

export const round = (number, digits = 2) => Number(number.toFixed(digits));

export function spread(times) {
  const sorted = Float64Array.from(times).sort();
  const at = (share) => round(sorted[Math.ceil(share * sorted.length) - 1]);
  return { median: at(0.5), p95: at(0.95), p99: at(0.99), worst: at(1) };
}

/** How many milliseconds `work` takes. */
export async function timed(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

/** How many milliseconds `request` takes to give its HTTP status, which must be 200. */
const timedRequest = (what, request) =>
  timed(async () => {
    const status = await request();
    if (status !== 200) throw new Error(`${what} gave ${status}`);
  });

export const timedGet = (home, path) => timedRequest(path, async () => (await home.call('GET', path)).status);

/**
 * Repeats `request`, which gives an HTTP status, for a while.
 * @param {number} seconds
 * @param {() => Promise<number | undefined>} request
 * @param {number} [pause] Milliseconds between requests.
 * @returns {Promise<number[]>} How many milliseconds each request took.
 */
export async function timings(seconds, request, pause) {
  const [times, end] = [[], performance.now() + seconds * 1000];
  while (performance.now() < end) {
    times.push(await timedRequest('The daemon', request));
    if (pause) await sleep(pause);
  }
  return times;
}
