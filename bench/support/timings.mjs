import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Repeats `step`, which gives an HTTP status, for a while.
 * @param {number} seconds
 * @param {() => Promise<number | undefined>} step
 * @param {number} [pause] Milliseconds between steps.
 * @returns {Promise<number[]>} How many milliseconds each step took.
 */
export async function timings(seconds, step, pause) {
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
