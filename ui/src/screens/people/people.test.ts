import { expect, test } from 'vitest';
import { chartOf, mondayOf } from './chart';
import { centsOf } from './words';

test('a typed rate is read exactly, or not at all', () => {
  expect(['50', ' 19.99 ', '62,5', '0.07'].map(centsOf)).toEqual([5000, 1999, 6250, 7]);
  for (const typed of ['', '1,200', '-5', '1e3', '5.', 'ten']) expect(centsOf(typed)).toBeNull();
});

test('a week starts on Monday', () => {
  expect([mondayOf('2026-03-09'), mondayOf('2026-03-15'), mondayOf('2026-01-01', 2)]).toEqual(['2026-03-09', '2026-03-09', '2025-12-15']);
});

test('a chart keeps empty weeks, gathers small departments and leaves out other currencies', () => {
  const week = '2026-03-09';
  const weeks = [...'ABCDEFG'].map((department, index) => ({ week, department, cents: index + 1, currency: 'USD', partlySynced: false }));
  weeks.push({ week, department: 'A', cents: 900, currency: 'EUR', partlySynced: false });
  const { series, bars } = chartOf({ from: '2026-03-02', to: '2026-03-15', weeks, syncedFrom: '2026-03-04', syncedTo: '2027-03-01' }, 'USD');
  expect(series).toEqual(['G', 'F', 'E', 'D', 'C', '2 others']);
  expect(bars.map(({ cents }) => cents)).toEqual([0, 28]);
  expect(bars.map(({ synced }) => synced)).toEqual(['some', 'all']);
  expect(bars[1]?.parts.at(-1)).toEqual({ series: 5, start: 25, cents: 3 });
});
