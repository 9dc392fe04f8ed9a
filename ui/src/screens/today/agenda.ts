import { clockTime, dayOf, shortDate } from '../../lib/format';
import type { AgendaEntry } from '../../lib/protocol.generated';

export interface Part {
  title: string;
  entries: AgendaEntry[];
}

/** Today, even when it is empty; then what is overdue; then each later day that has something. */
export function inParts(entries: AgendaEntry[], today: string): Part[] {
  const tomorrow = new Date(Date.parse(today) + 86_400_000).toISOString().slice(0, 10);
  const on = (day: string): AgendaEntry[] => entries.filter((entry) => entry.day === day && !entry.overdue);
  const later = [...new Set(entries.map(({ day }) => day))].filter((day) => day > today).sort();
  const overdue = entries.filter((entry) => entry.overdue);
  return [
    { title: 'Today', entries: on(today) },
    ...(overdue.length > 0 ? [{ title: 'Overdue', entries: overdue }] : []),
    ...later.map((day) => ({ title: day === tomorrow ? 'Tomorrow' : shortDate(day, 'long'), entries: on(day) })),
  ];
}

export function whenOf({ day, allDay, overdue, startsAt, endsAt, dueAt }: AgendaEntry): string {
  if (overdue && dueAt) return `Due ${shortDate(dueAt)}`;
  if (!startsAt) return allDay || !dueAt ? 'Due' : `Due ${clockTime(dueAt)}`;
  if (allDay) return 'All day';
  const isOnDay = (time: string): boolean => dayOf(Date.parse(time)) === day;
  if (endsAt && !isOnDay(startsAt)) return `Until ${clockTime(endsAt)}`;
  return endsAt && isOnDay(endsAt) ? `${clockTime(startsAt)} – ${clockTime(endsAt)}` : `From ${clockTime(startsAt)}`;
}

export const isUnderWay = ({ allDay, startsAt, endsAt, day }: AgendaEntry, now: number): boolean =>
  !allDay && !!startsAt && !!endsAt && day === dayOf(now) && Date.parse(startsAt) <= now && now < Date.parse(endsAt);
