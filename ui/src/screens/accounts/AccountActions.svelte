<script lang="ts">
  import Icon from '../../components/Icon.svelte';
  import { api } from '../../lib/api';
  import { takeFocus } from '../../lib/focus';
  import { counted } from '../../lib/format';
  import { navigation } from '../../lib/navigation.svelte';
  import type { Account } from '../../lib/protocol.generated';
  import { canRenew, isRunning, needsSignIn } from '../../lib/standing';
  import { Task } from '../../lib/task.svelte';
  import { toast } from '../../lib/toast.svelte';

  interface Props {
    account: Account;
    task: Task;
    /** Called before a button that holds the focus goes away. */
    keepFocus: () => void;
  }

  let { account, task, keepFocus }: Props = $props();
  let isConfirming = $state(false);
  // Its own task, so that a slow sync never stands between the user and Disconnect.
  const sync = new Task();

  function act(work: () => Promise<unknown>): void {
    keepFocus();
    void task.run(work);
  }

  async function syncNow(): Promise<void> {
    const { name } = account;
    task.error = null;
    await sync.run(async () => {
      const { changed, removed, skipped } = await api.sync(name);
      const outcome = changed + removed > 0 ? `${counted(changed + removed, 'item')} changed` : 'nothing new';
      toast.show(`Synced ${name}: ${outcome}${skipped > 0 ? `, ${skipped} unreadable` : ''}.`);
    });
    if (isRunning(account)) task.error = sync.error;
  }

  async function disconnect(purge: boolean): Promise<void> {
    const { name, note } = await api.disconnect(account.name, purge);
    const done = purge ? `Removed ${name}.` : `Disconnected ${name}. Its tokens are erased and its data is kept.`;
    if (note) toast.keep(`${done} ${note}`);
    else toast.show(done);
  }

  async function revoke(): Promise<void> {
    await api.revokeSandbox();
    toast.show('The sandbox revoked its grant, as a real provider might.');
  }

  function confirm(isAsking: boolean): void {
    keepFocus();
    isConfirming = isAsking;
  }
</script>

{#if isConfirming && account.status === 'disconnected'}
  <p class="grow small" role="alert">Delete this account and its {counted(account.itemCount, 'synced item')}?</p>
  <button class="button danger" onclick={() => act(() => disconnect(true))}>Delete</button>
  <button class="button" onclick={() => confirm(false)} {@attach takeFocus}>Keep it</button>
{:else}
  {#if account.status === 'inactive'}
    <button class="button" onclick={() => act(() => api.resume(account.name))}>Resume</button>
  {:else if account.status !== 'active' || (account.expiresAt && !canRenew(account))}
    <button
      class="button"
      class:primary={needsSignIn(account)}
      onclick={() => navigation.go({ name: 'reconnect', account: account.name })}>Reconnect</button
    >
  {/if}
  {#if isRunning(account) && account.canSync}
    {@const isSyncing = account.syncing || sync.busy}
    <button class="button" aria-disabled={isSyncing} onclick={() => isSyncing || syncNow()}>
      <Icon name="sync" size={14} spin={isSyncing} />Sync now
    </button>
  {:else if account.status === 'error'}
    <button class="button" onclick={() => act(() => api.refresh(account.name))}>Try again</button>
  {/if}
  {#if account.itemCount > 0}
    <button class="button quiet" onclick={() => navigation.go({ name: 'items', account: account.name })}>
      View {counted(account.itemCount, 'item')}
    </button>
  {/if}
  <span class="grow"></span>
  {#if account.sandbox && isRunning(account)}
    <button class="button quiet" onclick={() => act(revoke)}>Revoke the grant</button>
  {/if}
  {#if account.status === 'disconnected'}
    <button class="button quiet" onclick={() => confirm(true)}>Remove…</button>
  {:else}
    <button class="button quiet" aria-disabled={task.busy} onclick={() => act(() => disconnect(false))}>Disconnect</button>
  {/if}
{/if}
