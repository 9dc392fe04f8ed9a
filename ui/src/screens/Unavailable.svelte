<!-- Fills the window while there are no accounts to show: starting, stopped, unreadable or locked. -->
<script lang="ts">
  import EmptyState from '../components/EmptyState.svelte';
  import Loading from '../components/Loading.svelte';
  import { takeFocus } from '../lib/focus';
  import { startDaemon } from '../lib/shell';
  import { store } from '../lib/store.svelte';
  import { Task } from '../lib/task.svelte';

  const check = new Task();
  const { daemon, status, loadError } = $derived(store);
</script>

{#snippet checkAgain()}
  <button class="button primary" aria-disabled={check.busy} onclick={() => check.run(() => store.reload())} {@attach takeFocus}>
    Check again
  </button>
{/snippet}

{#if daemon.state === 'stopped'}
  <EmptyState
    level={1}
    icon={daemon.problem ? 'alert' : 'power'}
    title="Lanyard is stopped"
    text={daemon.problem ?? 'Your accounts are kept, but nothing is refreshed or synced until it runs again.'}
  >
    <button class="button primary" onclick={startDaemon} {@attach takeFocus}>Start Lanyard</button>
  </EmptyState>
{:else if daemon.state === 'running' && loadError}
  <EmptyState level={1} icon="alert" title="Your accounts could not be read" text={loadError} children={checkAgain} />
{:else if daemon.state === 'running' && status?.vault.locked}
  <EmptyState
    level={1}
    icon="lock"
    title="Your vault is locked"
    text={status.vault.reason ?? 'Unlock your keychain, and Lanyard carries on by itself.'}
    children={checkAgain}
  />
{:else}
  <Loading text="Starting Lanyard…" />
{/if}
