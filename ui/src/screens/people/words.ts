import type { Choice } from '../../lib/choices';
import { inWords } from '../../lib/format';
import type { EmploymentStatus, Money, Person } from '../../lib/protocol.generated';

export const STATUSES: Record<EmploymentStatus, string> = {
  fullTime: 'Full-time',
  partTime: 'Part-time',
  contractor: 'Contractor',
  inactive: 'Inactive',
};
export const STATUS_CHOICES = Object.entries(STATUSES) as Choice<EmploymentStatus>[];

export const ENCODINGS: Choice<string>[] = [
  ['', 'Detect it'],
  ['utf-8', 'Unicode (UTF-8)'],
  ['windows-1252', 'Western European'],
  ['macintosh', 'Western (old Mac)'],
  ['windows-1250', 'Central European'],
  ['windows-1257', 'Baltic'],
  ['windows-1251', 'Cyrillic'],
  ['windows-1253', 'Greek'],
  ['windows-1254', 'Turkish'],
  ['windows-1255', 'Hebrew'],
  ['windows-1256', 'Arabic'],
  ['windows-874', 'Thai'],
  ['windows-1258', 'Vietnamese'],
  ['shift_jis', 'Japanese (Shift JIS)'],
  ['gbk', 'Chinese (GBK)'],
  ['big5', 'Chinese (Big5)'],
  ['euc-kr', 'Korean'],
];

export const sourceOf = ({ sourceType }: Person): string => (sourceType === 'bamboohr' ? 'BambooHR' : inWords(sourceType));

export const headcount = (count: number): string => `${count.toLocaleString('en')} ${count === 1 ? 'person' : 'people'}`;

/** The daemon counts hundredths in every currency, even one that has no such coin. */
export const amount = ({ cents, currency }: Money): string =>
  (cents / 100).toLocaleString('en', { style: 'currency', currency, minimumFractionDigits: 2, maximumFractionDigits: 2 });

export const rateOf = ({ hourlyRateCents: cents, currency }: Person): string | null =>
  cents === null || currency === null ? null : amount({ cents, currency });

const DETAILS: Record<string, (person: Person) => string> = {
  Name: ({ name }) => name,
  Email: ({ email }) => email ?? 'none',
  Role: ({ role }) => role ?? 'none',
  Department: ({ department }) => department ?? 'none',
  Status: ({ employmentStatus }) => STATUSES[employmentStatus],
  'Hourly rate': (person) => rateOf(person) ?? 'unknown',
};

export function differences(before: Person, after: Person): { what: string; old: string; now: string }[] {
  const all = Object.entries(DETAILS).map(([what, read]) => ({ what, old: read(before), now: read(after) }));
  return all.filter(({ old, now }) => old !== now);
}

/** Null unless it is plainly one amount: "1,200" could be read in two ways. */
export function centsOf(typed: string): number | null {
  const [, whole, fraction = ''] = /^(\d{1,9})(?:[.,](\d{1,2}))?$/.exec(typed.trim()) ?? [];
  return whole === undefined ? null : Number(whole + fraction.padEnd(2, '0'));
}

/** The first few, and how many more there are. */
export function someOf(names: string[], most: number): string {
  const shown = names.slice(0, most).join(', ');
  return names.length > most ? `${shown} and ${(names.length - most).toLocaleString('en')} more` : shown;
}
