<script lang="ts">
  import RelativeTime from '../../components/RelativeTime.svelte';
  import type { Account } from '../../lib/protocol.generated';
  import { canRenew, isRunning } from '../../lib/standing';

  let { account }: { account: Account } = $props();
</script>

{#snippet fact(term: string, time: string | null, otherwise: string)}
  <div>
    <dt class="small muted">{term}</dt>
    <dd>{#if time}<RelativeTime {time} />{:else}{otherwise}{/if}</dd>
  </div>
{/snippet}

<dl class="grow">
  {#if !isRunning(account) || account.secretKind !== 'token'}
    {@render fact('Signed in', account.grantedAt, '')}
  {:else if canRenew(account)}
    {@render fact('Next refresh', account.nextRefreshAt, 'when needed')}
  {:else}
    {@render fact('Token expires', account.expiresAt, 'no date given')}
  {/if}
  {#if account.sync?.length === 0}
    {@render fact('Sync', null, 'off')}
  {:else if account.canSync}
    {@render fact('Last sync', account.lastSyncAt, 'not yet')}
    {@render fact('Items', null, account.itemCount.toLocaleString('en'))}
  {/if}
</dl>

<style>
  dl {
    display: grid;
    gap: 12px;
    grid-template-columns: minmax(118px, 4fr) minmax(100px, 4fr) 3fr;
    margin-inline-end: auto;
    max-width: 440px;
  }

  dd {
    font-size: 13.5px;
  }

  dd::first-letter {
    text-transform: uppercase;
  }
</style>
