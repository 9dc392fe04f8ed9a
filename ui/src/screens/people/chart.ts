import type { Meeting, MeetingCosts, WeekCost } from '../../lib/protocol.generated';

const DAY = 86_400_000;
/** As many as `CostChart.svelte` has colours. */
const MOST_SERIES = 6;

export interface Bar {
  week: string;
  /** How many of its days every calendar holds. */
  synced: 'all' | 'some' | 'none';
  cents: number;
  /** `start` is the sum of the parts before it. */
  parts: { series: number; start: number; cents: number }[];
}

export interface Chart {
  /** Departments, dearest first. When there are too many, the last stands for all the rest. */
  series: string[];
  bars: Bar[];
}

const daysAfter = (day: string, days: number): string => new Date(Date.parse(day) + days * DAY).toISOString().slice(0, 10);
const sum = (costs: WeekCost[]): number => costs.reduce((total, { cents }) => total + cents, 0);

export const departmentOf = (department: string | null): string => department ?? 'No department';

export const mondayOf = (day: string, weeksBefore = 0): string =>
  daysAfter(day, -((new Date(day).getUTCDay() + 6) % 7) - 7 * weeksBefore);

/** A bar for every week, with meetings or without. */
export function chartOf({ from, to, weeks, syncedFrom, syncedTo }: Omit<MeetingCosts, 'meetings' | 'totals'>, currency: string): Chart {
  const costs = weeks.filter((cost) => cost.currency === currency);
  const totals = new Map<string | null, number>();
  for (const { department, cents } of costs) totals.set(department, (totals.get(department) ?? 0) + cents);
  const ranked = [...totals].sort(([, a], [, b]) => b - a).map(([department]) => department);
  const named = ranked.length > MOST_SERIES ? ranked.slice(0, MOST_SERIES - 1) : ranked;
  const series = [...named.map(departmentOf), ...(named === ranked ? [] : [`${ranked.length - named.length} others`])];
  const seriesOf = ({ department }: WeekCost): number => (named.includes(department) ? named.indexOf(department) : named.length);

  const bars: Bar[] = [];
  for (let week = mondayOf(from); week <= to; week = daysAfter(week, 7)) {
    const ends = [week, daysAfter(week, 6)].filter((day) => syncedFrom && syncedTo && syncedFrom <= day && day <= syncedTo);
    const synced = ends.length === 2 ? 'all' : ends.length === 1 || weeks.some((cost) => cost.week === week) ? 'some' : 'none';
    const bar: Bar = { week, synced, cents: 0, parts: [] };
    for (const index of series.keys()) {
      const cents = sum(costs.filter((cost) => cost.week === week && seriesOf(cost) === index));
      if (cents > 0) bar.parts.push({ series: index, start: bar.cents, cents });
      bar.cents += cents;
    }
    bars.push(bar);
  }
  return { series, bars };
}

/** Ranked by what they cost in this one currency. */
export function dearest(meetings: Meeting[], currency: string): Meeting[] {
  const costOf = ({ costs }: Meeting): number => costs.find((cost) => cost.currency === currency)?.cents ?? 0;
  return meetings.filter(costOf).sort((a, b) => costOf(b) - costOf(a));
}
