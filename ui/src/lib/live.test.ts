import { expect, test } from 'vitest';
import { Live } from './live.svelte';

test('a burst of reads makes two, and ends with the last', async () => {
  const [live, made] = [new Live<string>(), [] as string[]];
  await Promise.all(['l', 'la', 'lan', 'lanyard'].map((text) => live.read(async () => (made.push(text), text))));
  expect([made, live.value]).toEqual([['l', 'lanyard'], 'lanyard']);
});

test('a failed read keeps the last value, and the next clears the error', async () => {
  const live = new Live<number>();
  await live.read(async () => 1);
  await live.read(() => Promise.reject(new Error('No daemon.')));
  expect([live.value, live.error]).toEqual([1, 'No daemon.']);
  await live.read(async () => 2);
  expect([live.value, live.error]).toEqual([2, null]);
});
