<script lang="ts">
  import Avatar from '../../components/Avatar.svelte';
  import Icon from '../../components/Icon.svelte';
  import { navigation } from '../../lib/navigation.svelte';
  import { hasSeveralOwners } from '../../lib/owners';
  import type { Account } from '../../lib/protocol.generated';
  import { store } from '../../lib/store.svelte';
  import AccountState from './AccountState.svelte';
  import StatusPill from './StatusPill.svelte';

  let { account }: { account: Account } = $props();
  const id = $props.id();
  const open = (): void => navigation.go({ name: 'account', account: account.name });
</script>

<article class="card stack" aria-labelledby={id}>
  <header class="row">
    <Avatar provider={account.provider} name={account.providerName} />
    <div class="grow">
      <h2 {id} class="row"><button class="truncate" onclick={open}>{account.name}</button></h2>
      <p class="small muted truncate">
        {account.providerName}{#if account.label}&nbsp;· <bdi>{account.label}</bdi>{/if}
      </p>
    </div>
    {#if hasSeveralOwners(store.accounts)}
      <span class="owner tag truncate">{account.owner === null ? 'Shared' : `${account.owner}’s`}</span>
    {/if}
    <StatusPill {account} />
    <Icon name="forward" size={14} />
  </header>
  <AccountState {account} />
</article>

<style>
  article {
    gap: 12px;
    padding: 14px 16px;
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
    inset: -14px -16px -6px;
    position: absolute;
  }

  button:hover {
    color: var(--accent);
  }
</style>
