<!-- The one action that helps an account. In a list, Sync now is only its icon. -->
<script lang="ts">
  import Icon from '../../components/Icon.svelte';
  import type { Account } from '../../lib/protocol.generated';
  import { Task } from '../../lib/task.svelte';
  import { attempt, bestAction } from './actions';

  let { account, compact = false }: { account: Account; compact?: boolean } = $props();
  const task = new Task();
  const action = $derived(bestAction(account));
  const isBusy = $derived(task.busy || (action?.syncs === true && account.syncing));
  const iconLabel = $derived(compact && action?.syncs ? action.label : undefined);
</script>

{#if action}
  <button
    class="button"
    class:primary={action.isUrgent}
    class:quiet={iconLabel}
    title={iconLabel}
    aria-label={iconLabel}
    aria-disabled={isBusy}
    onclick={() => !isBusy && attempt(task, action.run)}
  >
    {#if action.syncs}<Icon name="sync" size={14} spin={isBusy} />{/if}{iconLabel ? '' : action.label}
  </button>
{/if}

<style>
  /* Above the link that fills a card's header. */
  button {
    position: relative;
  }
</style>
