import { expect, test } from 'vitest';
import type { AgendaEntry } from '../../lib/protocol.generated';
import { inParts, whenOf } from './agenda';

const entry = (changes: Partial<AgendaEntry>): AgendaEntry =>
  ({ day: '2026-03-31', allDay: false, overdue: false, startsAt: null, endsAt: null, dueAt: null, ...changes }) as AgendaEntry;
const local = (day: number, hour: number): string => new Date(2026, 2, day, hour).toISOString();

test('today comes first even when it is empty, and tomorrow may be in the next month', () => {
  const entries = [entry({ overdue: true }), entry({ day: '2026-04-01' }), entry({ day: '2026-04-03' })];
  expect(inParts(entries, '2026-03-31').map((part) => `${part.title}: ${part.entries.length}`)).toEqual([
    'Today: 0',
    'Overdue: 1',
    'Tomorrow: 1',
    'Friday, Apr 3: 1',
  ]);
});

test('an event over midnight shows the end that falls on each day', () => {
  const night = { startsAt: local(30, 22), endsAt: local(31, 6) };
  expect(whenOf(entry({ ...night, day: '2026-03-30' }))).toMatch(/^From /);
  expect(whenOf(entry(night))).toMatch(/^Until /);
});

test('a due date keeps its day', () => {
  expect(whenOf(entry({ overdue: true, allDay: true, dueAt: '2026-03-01' }))).toBe('Due Mar 1');
});
