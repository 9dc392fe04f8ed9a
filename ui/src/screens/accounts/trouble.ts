import { relativeTime } from '../../lib/format';
import type { Account } from '../../lib/protocol.generated';
import { isRunning, needsSignIn } from '../../lib/standing';

export interface Trouble {
  text: string;
  /** The provider's or the system's own words. */
  detail?: string;
}

function inPlainWords(account: Account): string | null {
  const { providerName, status, condition, lacksToken } = account;
  if (needsSignIn(account)) {
    return `${status === 'expired' ? 'The sign-in has run out' : `${providerName} no longer accepts this sign-in`}. Reconnect to go on.`;
  }
  const cause = condition && (condition === 'offline' ? `${providerName} cannot be reached.` : `${providerName} has asked Lanyard to wait.`);
  if (lacksToken) return `${cause ?? 'It could not be refreshed.'} The token has run out, so your programs get none for now.`;
  return status === 'active' ? cause : null;
}

/** From the account's present state alone, so that it goes when that has healed. */
export function troubleOf(account: Account, now: number): Trouble | null {
  const { lastError, syncWarnings, nextSyncAt, nextRefreshAt, lacksToken } = account;
  if (!lastError) {
    const [first, ...others] = account.status === 'active' ? syncWarnings : [];
    return first ? { text: `Not everything was synced. ${first}`, detail: others.join('\n') || undefined } : null;
  }
  const nextTry = isRunning(account) && ((lacksToken ? null : nextSyncAt) ?? nextRefreshAt);
  const retry = nextTry ? ` Lanyard tries again ${Date.parse(nextTry) - now < 60_000 ? 'within a minute' : relativeTime(nextTry, now)}.` : '';
  const plain = inPlainWords(account);
  return plain ? { text: plain + retry, detail: lastError } : { text: lastError + retry };
}
