<!-- Fills the window while there are no accounts to show: starting, stopped, unreadable or locked. -->
<script lang="ts">
  import EmptyState from '../components/EmptyState.svelte';
  import Loading from '../components/Loading.svelte';
  import { api } from '../lib/api';
  import { takeFocus } from '../lib/focus';
  import { startDaemon } from '../lib/shell';
  import { store } from '../lib/store.svelte';
  import { Task } from '../lib/task.svelte';
  import { toast } from '../lib/toast.svelte';

  const task = new Task();
  const { daemon, status, loadError } = $derived(store);

  /** Reading the status never brings up the keychain's dialog. Asking for work does. */
  async function unlock(): Promise<void> {
    await api.syncAll().catch(() => toast.show('The vault is still locked.'));
    await store.reload();
  }
</script>

{#snippet wayOut(label: string, work: () => Promise<unknown>)}
  <button class="button primary" aria-disabled={task.busy} onclick={() => task.run(work)} {@attach takeFocus}>
    {label}
  </button>
{/snippet}

{#if daemon.state === 'stopped'}
  <EmptyState
    level={1}
    icon={daemon.problem ? 'alert' : 'power'}
    title="Lanyard is stopped"
    text={daemon.problem ?? 'Your accounts are kept, but nothing is refreshed or synced until it runs again.'}
  >
    {@render wayOut('Start Lanyard', startDaemon)}
  </EmptyState>
{:else if daemon.state === 'running' && loadError}
  <EmptyState level={1} icon="alert" title="Your accounts could not be read" text={loadError}>
    {@render wayOut('Try again', () => store.reload())}
  </EmptyState>
{:else if daemon.state === 'running' && status?.vault.locked}
  <EmptyState
    level={1}
    icon="lock"
    title="Your vault is locked"
    text={status.vault.reason ?? 'Unlock your keychain, and Lanyard carries on by itself.'}
  >
    {@render wayOut(status.vault.keySource === 'keychain' ? 'Unlock' : 'Try again', unlock)}
  </EmptyState>
{:else}
  <Loading text="Starting Lanyard…" />
{/if}
