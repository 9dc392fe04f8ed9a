import type { Account } from './protocol.generated';

/** A lone user is never told whose anything is. `users` are those of other things on the screen. */
export function hasSeveralOwners(accounts: Account[], users: string[] = []): boolean {
  return new Set([...accounts.map(({ owner }) => owner), ...users]).size > 1;
}
