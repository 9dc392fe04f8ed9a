<!-- What can be done to an account besides its best action. -->
<script lang="ts">
  import { api } from '../../lib/api.generated';
  import { focusTitle } from '../../lib/focus';
  import type { Account } from '../../lib/protocol.generated';
  import { isRunning } from '../../lib/standing';
  import { Task } from '../../lib/task.svelte';
  import { toast } from '../../lib/toast.svelte';
  import { attempt, bestAction, disconnect, reconnect, syncNow } from '../accounts/actions';

  let { account }: { account: Account } = $props();
  const task = new Task();
  // Its own task, so that a slow sync never stands between the user and Disconnect.
  const sync = new Task();
  const best = $derived(bestAction(account));

  function act(work: (name: string) => Promise<unknown>): void {
    // The button that holds the focus is about to go away.
    focusTitle();
    void attempt(task, () => work(account.name));
  }

  async function revoke(): Promise<void> {
    await api.revokeSandbox();
    toast.show('The sandbox revoked its grant, as a real provider might.');
  }
</script>

{#if account.status !== 'disconnected'}
  <div class="bar stack">
    <div class="row wrap">
      {#if isRunning(account)}
        {#if account.canSync && !best?.syncs}
          <button class="button quiet" aria-disabled={sync.busy} onclick={() => attempt(sync, () => syncNow(account.name))}>
            Sync now
          </button>
        {/if}
        <button class="button quiet" onclick={() => act(api.pauseAccount)}>Pause</button>
      {:else if account.status === 'inactive'}
        <button class="button quiet" onclick={() => act(api.resumeAccount)}>Resume</button>
      {/if}
      {#if best?.label !== 'Reconnect'}<button class="button quiet" onclick={() => act(reconnect)}>Reconnect</button>{/if}
      {#if account.sandbox && isRunning(account)}
        <button class="button quiet" onclick={() => act(revoke)}>Revoke the grant</button>
      {/if}
      <span class="grow"></span>
      <button class="button quiet danger" aria-disabled={task.busy} onclick={() => act((name) => disconnect(name, false))}>
        Disconnect
      </button>
    </div>
  </div>
{/if}

<style>
  .bar {
    gap: 6px;
    padding: 6px 8px;
  }
</style>
