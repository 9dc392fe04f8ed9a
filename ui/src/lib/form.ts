import { getContext, setContext } from 'svelte';

/** What a `Form` tells the fields inside it. */
export interface FormState {
  wasSubmitted: boolean;
}

const KEY = Symbol('form');

export const shareFormState = (state: FormState): FormState => setContext(KEY, state);
export const formState = (): FormState | undefined => getContext(KEY);

/** Whether the whole value fits a declared field's pattern. */
export function matches(pattern: string, value: string): boolean {
  try {
    return new RegExp(`^(?:${pattern})$`).test(value);
  } catch {
    // The daemon checks it too, and can read a pattern that only Rust knows.
    return true;
  }
}

/** Undefined for a port, and for nothing. */
export const portProblem = (typed: string): string | undefined =>
  /^([1-9]\d*)?$/.test(typed.trim()) && Number(typed) < 2 ** 16 ? undefined : 'Use a number from 1 to 65535.';
