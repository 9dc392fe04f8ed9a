import { api } from '../../lib/api.generated';
import { counted } from '../../lib/format';
import { navigation } from '../../lib/navigation.svelte';
import type { Account, SyncReport } from '../../lib/protocol.generated';
import { needsSignIn } from '../../lib/standing';
import type { Task } from '../../lib/task.svelte';
import { toast } from '../../lib/toast.svelte';

export interface Action {
  label: string;
  run: () => Promise<unknown>;
  isUrgent?: boolean;
  syncs?: boolean;
}

export function syncOutcome({ changed, removed, skipped }: SyncReport): string {
  const outcome = changed + removed > 0 ? `${counted(changed + removed, 'item')} changed` : 'nothing new';
  return skipped > 0 ? `${outcome}, ${skipped} unreadable` : outcome;
}

export async function syncNow(name: string): Promise<void> {
  const report = await api.syncAccount(name);
  toast.show(`Synced ${report.warnings.length > 0 ? 'part of ' : ''}${name}: ${syncOutcome(report)}.`);
}

/** Says a failure once, in passing. If it lasts, the account itself shows it, and only for as long as that. */
export async function attempt(task: Task, work: () => Promise<unknown>): Promise<void> {
  if (task.busy) return;
  await task.run(work);
  if (task.error) toast.show(task.error);
}

export const reconnect = async (name: string): Promise<void> => navigation.go({ name: 'reconnect', account: name });

export async function disconnect(account: string, purge: boolean): Promise<void> {
  const { name, note } = await api.disconnectAccount(account, { purge });
  const done = purge ? `Removed ${name}.` : `Disconnected ${name}. Its tokens are erased and its data is kept.`;
  if (note) toast.keep(`${done} ${note}`);
  else toast.show(done);
}

export function bestAction(account: Account): Action | null {
  const { name, status } = account;
  const isUrgent = needsSignIn(account) || account.endsSoon || account.mayNeedSignIn;
  if (status === 'inactive') return { label: 'Resume', run: () => api.resumeAccount(name) };
  if (isUrgent || status === 'disconnected') return { label: 'Reconnect', run: () => reconnect(name), isUrgent };
  if (account.canSync) return { label: 'Sync now', run: () => syncNow(name), syncs: true };
  return status === 'error' ? { label: 'Try again', run: () => api.refreshAccount(name) } : null;
}
