import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Polls `check` until it gives something truthy, and gives that. A throw counts as "not yet".
 * `what` ends the sentence "Timed out waiting for"; as a function, it can describe the last state.
 */
export async function until(what, check, { timeout = 30_000, every = 50 } = {}) {
  const deadline = Date.now() + timeout;
  for (;;) {
    let cause;
    try {
      const value = await check();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) {
      throw new Error(`Timed out waiting for ${typeof what === 'function' ? what() : what}`, { cause });
    }
    await sleep(every);
  }
}
