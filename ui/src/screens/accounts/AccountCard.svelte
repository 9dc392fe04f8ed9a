<script lang="ts">
  import type { Snippet } from 'svelte';
  import Avatar from '../../components/Avatar.svelte';
  import Icon from '../../components/Icon.svelte';
  import RelativeTime from '../../components/RelativeTime.svelte';
  import { counted } from '../../lib/format';
  import { navigation, type Screen } from '../../lib/navigation.svelte';
  import type { Account } from '../../lib/protocol.generated';
  import StatusPill from './StatusPill.svelte';

  interface Props {
    account: Account;
    showsOwner: boolean;
    opens?: Screen;
    /** Beside the status. */
    action?: Snippet;
    children: Snippet;
  }

  let { account, showsOwner, opens, action, children }: Props = $props();
  const id = $props.id();
  const ownerless = $derived(account.hosting ? 'User deleted' : 'Shared');
</script>

<article class="card stack" aria-labelledby={id}>
  <header class="row">
    <Avatar provider={account.provider} name={account.providerName} />
    <div class="grow">
      <h2 {id} class="row">
        {#if opens}
          <button class="truncate" onclick={() => navigation.go(opens)}>{account.name}</button>
        {:else}
          <span class="truncate">{account.name}</span>
        {/if}
      </h2>
      <p class="small muted truncate">
        {account.providerName}{#if account.label && !account.hosting}&nbsp;· <bdi>{account.label}</bdi>{/if}
        {#if account.freshness && account.lastSyncAt}
          · {counted(account.itemCount, 'item')} · synced <RelativeTime time={account.lastSyncAt} />
        {/if}
      </p>
    </div>
    {#if showsOwner}
      <span class="owner tag truncate">{account.owner === null ? ownerless : `${account.owner}’s`}</span>
    {/if}
    <StatusPill {account} />
    {@render action?.()}
    {#if opens}<Icon name="forward" size={14} />{/if}
  </header>
  {@render children()}
</article>

<style>
  article {
    gap: 10px;
    padding: 10px 14px;
  }

  header {
    gap: 12px;
    position: relative;
  }

  header > :global(svg) {
    color: var(--muted);
    margin-left: -4px;
  }

  .owner {
    max-width: 110px;
  }

  /* The whole header opens the account. */
  button::after {
    content: '';
    inset: -10px -14px;
    position: absolute;
  }

  button:hover {
    color: var(--accent);
  }
</style>
