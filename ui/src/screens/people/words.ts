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

export const sourceOf = ({ sourceType }: Person): string => (sourceType === 'bamboohr' ? 'BambooHR' : inWords(sourceType));

export const headcount = (count: number): string => `${count.toLocaleString('en')} ${count === 1 ? 'person' : 'people'}`;

/** The daemon counts hundredths in every currency, even one that has no such coin. */
export const amount = ({ cents, currency }: Money): string =>
  (cents / 100).toLocaleString('en', { style: 'currency', currency, minimumFractionDigits: 2, maximumFractionDigits: 2 });

export const rateOf = ({ hourlyRateCents: cents, currency }: Person): string | null =>
  cents === null || currency === null ? null : amount({ cents, currency });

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
