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
  // It ranks with the working ones so that a card stays under the pointer that disconnected it.
  disconnected: { words: 'Disconnected', tone: 'plain', icon: 'offline', rank: 2 },
};

export const BY_HEALTH: Record<Health, Omit<Standing, 'words'>> = {
  fine: { tone: 'good', icon: 'check' },
  syncing: { tone: 'good', icon: 'sync' },
  offline: { tone: 'plain', icon: 'offline' },
  attention: { tone: 'warn', icon: 'alert' },
  locked: { tone: 'warn', icon: 'lock' },
};

export function standingOf({ status, condition }: Account): Standing {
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
export const attentionFirst = (a: Account, b: Account): number =>
  BY_STATUS[a.status].rank - BY_STATUS[b.status].rank || byName(a, b);
