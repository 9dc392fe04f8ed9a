import { createSubscriber } from 'svelte/reactivity';

const TICK_MS = 15_000;

const subscribe = createSubscriber((update) => {
  const timer = setInterval(update, TICK_MS);
  return () => clearInterval(timer);
});

/** The time, for markup that must follow it. One timer serves all, and runs only while something is shown. */
export function now(): number {
  subscribe();
  return Date.now();
}
