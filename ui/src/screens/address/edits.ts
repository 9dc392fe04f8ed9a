import type { FoundAccount } from '../../lib/protocol.generated';
import { isMail } from './connect-in-turn';

/** The fields that the user has typed over. */
export type Edits = Partial<Record<'server' | 'url' | 'user', string>>;

const serverField = (account: FoundAccount): 'server' | 'url' => (isMail(account) ? 'server' : 'url');

export const hasServer = (account: FoundAccount): boolean => serverField(account) in account.fields;

/** What was found about one server says nothing about another that the user types in its place. */
export function edited(account: FoundAccount, edits: Edits): FoundAccount {
  const field = serverField(account);
  const place = edits[field]?.trim() ?? account.fields[field];
  const isFound = place === account.fields[field];
  const security = isFound ? account.fields.security : undefined;
  const all = { [field]: place, security, user: edits.user?.trim() ?? account.fields.user };
  const fields = Object.fromEntries(Object.entries(all).flatMap(([name, value]) => (value ? [[name, value]] : [])));
  return { ...account, fields, server: isFound ? account.server : null };
}
