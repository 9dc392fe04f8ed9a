import type { IconName } from './icons';
import type { Account, AccountStatus, Health } from './protocol.generated';

export type Tone = 'good' | 'warn' | 'bad' | 'plain';

/** How a state is shown: in words and by shape, never by colour alone. */
export interface Standing {
  words: string;
  tone: Tone;
  icon: IconName;
}

const BY_STATUS: Record<AccountStatus, Standing & { rank: number }> = {
  revoked: { words: 'Access revoked', tone: 'warn', icon: 'alert', rank: 0 },
  expired: { words: 'Sign-in expired', tone: 'warn', icon: 'alert', rank: 0 },
  error: { words: 'Needs attention', tone: 'bad', icon: 'alert', rank: 1 },
  active: { words: 'Connected', tone: 'good', icon: 'check', rank: 2 },
  inactive: { words: 'Paused', tone: 'plain', icon: 'pause', rank: 2 },
  suspended: { words: 'Suspended', tone: 'plain', icon: 'pause', rank: 2 },
  disconnected: { words: 'Disconnected', tone: 'plain', icon: 'offline', rank: 3 },
  deleted: { words: 'Deleted', tone: 'plain', icon: 'offline', rank: 3 },
};

/** By the status that a hosted account is still to get. */
const WAITING: Partial<Record<AccountStatus, string>> = {
  active: 'Waiting to resume',
  suspended: 'Waiting to suspend',
  deleted: 'Waiting to delete',
};

const ENDS_SOON = { words: 'Expires soon', tone: 'warn', icon: 'alert', rank: 1 } as const;

export const BY_HEALTH: Record<Health, Omit<Standing, 'words'>> = {
  fine: { tone: 'good', icon: 'check' },
  syncing: { tone: 'good', icon: 'sync' },
  offline: { tone: 'plain', icon: 'offline' },
  attention: { tone: 'warn', icon: 'alert' },
  locked: { tone: 'warn', icon: 'lock' },
};

export function standingOf({ status, condition, endsSoon, hosting, lacksToken, lastError }: Account): Standing {
  if (hosting?.pending) {
    const isUnconfirmed = status === 'error' && hosting.pending === 'active';
    return { words: (!isUnconfirmed && WAITING[hosting.pending]) || 'Not confirmed', tone: 'warn', icon: 'sync' };
  }
  if (hosting && status === 'active') return { ...BY_STATUS.active, words: 'Active' };
  if (status === 'active' && endsSoon) return ENDS_SOON;
  if (status === 'active' && lacksToken) return { words: 'No token for now', tone: 'warn', icon: 'offline' };
  if (status === 'active' && lastError && !condition) return { words: 'Connected, failing', tone: 'plain', icon: 'alert' };
  if (status !== 'active' || !condition) return BY_STATUS[status];
  return condition === 'offline'
    ? { words: 'Connected, offline', tone: 'plain', icon: 'offline' }
    : { words: 'Connected, rate limited', tone: 'plain', icon: 'pause' };
}

export const needsSignIn = ({ status }: Account): boolean => status === 'expired' || status === 'revoked';
export const canRenew = ({ hasRefreshToken, method }: Account): boolean =>
  hasRefreshToken || method === 'clientCredentials';
export const isRunning = ({ status }: Account): boolean => status === 'active' || status === 'error';

export const byName = (a: Account, b: Account): number => a.name.localeCompare(b.name, 'en', { numeric: true });
const rankOf = ({ status, endsSoon }: Account): number => (endsSoon ? ENDS_SOON : BY_STATUS[status]).rank;
export const attentionFirst = (a: Account, b: Account): number => rankOf(a) - rankOf(b) || byName(a, b);
