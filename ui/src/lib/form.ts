import { getContext, setContext } from 'svelte';

/** What a `Form` tells the fields inside it. */
export interface FormState {
  wasSubmitted: boolean;
}

const KEY = Symbol('form');

export const shareFormState = (state: FormState): FormState => setContext(KEY, state);
export const formState = (): FormState | undefined => getContext(KEY);
