import type { Account } from '../../lib/protocol.generated';
import { attentionFirst } from '../../lib/standing';

/** Fewer can be taken in at a glance. */
export const FILTER_FROM = 7;

export function matching(accounts: Account[], filter: string): Account[] {
  const wanted = filter.trim().toLowerCase();
  // A hosted account need not be named like its user.
  const words = ({ name, providerName, label, hosting, owner }: Account): string =>
    [name, providerName, label, hosting && owner].join(' ').toLowerCase();
  return accounts.filter((account) => words(account).includes(wanted)).sort(attentionFirst);
}
