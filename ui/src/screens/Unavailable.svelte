<!-- Fills the window while there are no accounts to show: starting, stopped, out of reach, unreadable or locked. -->
<script lang="ts">
  import EmptyState from '../components/EmptyState.svelte';
  import Loading from '../components/Loading.svelte';
  import Notice from '../components/Notice.svelte';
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
{:else if daemon.state === 'unreachable'}
  <EmptyState level={1} icon="offline" title="The other computer is out of reach" text="{daemon.problem} Lanyard keeps trying.">
    {@render wayOut('Try now', startDaemon)}
  </EmptyState>
{:else if daemon.state === 'unpaired'}
  <EmptyState level={1} icon="key" title="This device is no longer paired" text={daemon.problem}>
    <Notice
      tone="plain"
      text="Get a code under Access on the other computer, and run `lanyard pair` with it here. To keep accounts on this device instead, run `lanyard unpair`."
    />
    {@render wayOut('Try again', startDaemon)}
  </EmptyState>
{:else if daemon.state === 'running' && loadError}
  <EmptyState level={1} icon="alert" title="Your accounts could not be read" text={loadError}>
    {@render wayOut('Try again', () => store.reload())}
  </EmptyState>
{:else if daemon.state === 'running' && status?.vault.locked}
  {#if store.pairedWith}
    <EmptyState level={1} icon="lock" title="The vault is locked" text="Unlock it on the other computer, {store.pairedWith}. This window then carries on." />
  {:else if status.vault.keySource}
    <Locked mayBeLost={status.vault.keyMayBeLost} source={status.vault.keySource} reason={status.vault.reason} />
  {:else}
    <FirstKey />
  {/if}
{:else}
  <Loading text="Starting Lanyard…" />
{/if}
