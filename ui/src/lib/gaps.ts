import { relativeTime } from './format';
import type { Account } from './protocol.generated';

/** A sentence for each account whose items may be missing or out of date. */
export const gapsIn = (accounts: Account[], now: number): string[] =>
  accounts.flatMap(({ name, freshness, lastSyncAt }) => {
    if (freshness === 'loading') return `${name} is still syncing.`;
    if (freshness === 'unread') return `${name} could not be read.`;
    return freshness === 'stale' && lastSyncAt ? `${name} may be out of date: it last synced ${relativeTime(lastSyncAt, now)}.` : [];
  });
