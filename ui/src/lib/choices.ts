import { duration } from './format';
import type { Account } from './protocol.generated';
import { byName } from './standing';

/** A value of a select or a radio group, and its words. */
export type Choice<Value> = [value: Value, words: string];

const DAY = 86_400;

/** A value that was set elsewhere, such as in the config file, is offered too. */
function offered(usual: number[], current: number, words: (value: number) => string): Choice<number>[] {
  return [...new Set([...usual, current])].sort((a, b) => a - b).map((value) => [value, words(value)]);
}

export const intervalChoices = (seconds: number): Choice<number>[] =>
  offered([60, 300, 900, 3600, 6 * 3600, DAY], seconds, duration);

export const historyChoices = (days: number): Choice<number>[] =>
  offered([7, 30, 90, 365, 5 * 365], days, (value) => duration(value * DAY));

export const rotationChoices = (days: number): Choice<number>[] =>
  offered([0, 30, 90, 365], days, (value) => (value ? `Every ${duration(value * DAY)}` : 'Never'));

/** The empty name stands for all. */
export const accountChoices = (accounts: Account[]): Choice<string>[] => [
  ['', 'All accounts'],
  ...accounts.toSorted(byName).map(({ name }): Choice<string> => [name, name]),
];
