import { expect, test } from 'vitest';
import { duration, inWords, relativeTime } from './format';

test.each([
  ['2026-01-10T11:59:30Z', 'just now'],
  ['2026-01-10T12:00:45Z', 'in under a minute'],
  ['2026-01-10T12:55:00Z', 'in 55 minutes'],
  ['2026-01-10T09:00:00Z', '3 hours ago'],
  ['2024-01-10T12:00:00Z', '2 years ago'],
])('%s reads as %s', (time, words) => {
  expect(relativeTime(time, Date.parse('2026-01-10T12:00:00Z'))).toBe(words);
});

test('a duration takes the largest unit that divides it', () => {
  const seconds = [45, 300, 5400, 86_400, 90 * 86_400, 365 * 86_400];
  expect(seconds.map(duration)).toEqual(['45 seconds', '5 minutes', '90 minutes', '1 day', '90 days', '1 year']);
});

test('kinds read as words', () => {
  expect(['pull_request', 'reviewRequest'].map(inWords)).toEqual(['Pull request', 'Review request']);
});
