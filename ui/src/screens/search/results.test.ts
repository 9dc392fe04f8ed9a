import { mockIPC } from '@tauri-apps/api/mocks';
import { beforeEach, expect, test } from 'vitest';
import type { Target } from '../../lib/shell.generated';
import { Results } from './results.svelte';

beforeEach(() => {
  mockIPC((_, payload) => {
    const { q, after = '0' } = (payload as { target: Target }).target.query ?? {};
    return { items: Array(100).fill({ title: `${q}${after}` }), next: String(Number(after) + 1) };
  });
});

const pagesOf = (results: Results) => [...new Set(results.live.value?.items.map(({ title }) => title))];

test('a page that is asked for twice is added once', async () => {
  const results = new Results();
  await results.search({ q: 'a' });
  await Promise.all([results.more(), results.more()]);
  expect([pagesOf(results), results.live.value?.items.length]).toEqual([['a0', 'a1'], 200]);
});

test('scrolling does not displace a newer search', async () => {
  const results = new Results();
  await results.search({ q: 'a' });
  await Promise.all([results.more(), results.search({ q: 'b' }), results.more()]);
  expect(pagesOf(results)).toEqual(['b0']);
});

test('a sync does not replace a list that was scrolled', async () => {
  const results = new Results();
  await results.search({ q: 'a' });
  await results.more();
  results.itemsChanged();
  expect([results.isOutdated, pagesOf(results)]).toEqual([true, ['a0', 'a1']]);
});
