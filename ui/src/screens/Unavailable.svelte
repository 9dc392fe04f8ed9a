<!-- Fills the window while there are no accounts to show: starting, stopped, unreadable or locked. -->
<script lang="ts">
  import EmptyState from '../components/EmptyState.svelte';
  import Loading from '../components/Loading.svelte';
  import { takeFocus } from '../lib/focus';
  import { startDaemon } from '../lib/shell';
  import { store } from '../lib/store.svelte';
  import { Task } from '../lib/task.svelte';
  import FirstKey from './vault/FirstKey.svelte';
  import Locked from './vault/Locked.svelte';

  const task = new Task();
  const { daemon, status, loadError } = $derived(store);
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
  {#if status.vault.keySource}
    <Locked source={status.vault.keySource} reason={status.vault.reason} />
  {:else}
    <FirstKey />
  {/if}
{:else}
  <Loading text="Starting Lanyard…" />
{/if}
