<script lang="ts">
  import Avatar from '../../components/Avatar.svelte';
  import Icon from '../../components/Icon.svelte';
  import Notice from '../../components/Notice.svelte';
  import Permissions from '../../components/Permissions.svelte';
  import type { Account } from '../../lib/protocol.generated';
  import { isRunning, standingOf } from '../../lib/standing';
  import { Task } from '../../lib/task.svelte';
  import AccountActions from './AccountActions.svelte';
  import AccountFacts from './AccountFacts.svelte';

  let { account }: { account: Account } = $props();
  const id = $props.id();
  const task = new Task();
  const standing = $derived(standingOf(account));
  const holdsGrant = $derived(isRunning(account) || account.status === 'inactive');
  let card: HTMLElement;
</script>

<article class="card" aria-labelledby={id} tabindex="-1" bind:this={card}>
  <div class="body stack">
    <header class="row">
      <Avatar name={account.providerName} sandbox={account.sandbox} />
      <div class="grow">
        <div class="row">
          <h2 {id} class="truncate">{account.name}</h2>
          {#if account.sandbox}<span class="tag">Sandbox</span>{/if}
        </div>
        <p class="small muted truncate">
          {account.providerName}{#if account.label}&nbsp;· <bdi>{account.label}</bdi>{/if}
        </p>
      </div>
      <p class="standing row small tone-{standing.tone}" role="status">
        <Icon name={standing.icon} size={13} />{standing.words}
      </p>
    </header>
    <Notice text={account.lastError} tone={standing.tone === 'good' ? 'plain' : standing.tone} />
    <Notice urgent text={task.error === account.lastError ? null : task.error} />
    <AccountFacts {account} />
    {#if holdsGrant && account.permissions.length > 0}
      <Permissions label="Granted permissions" permissions={account.permissions} />
    {/if}
  </div>
  <footer class="row wrap">
    <AccountActions {account} {task} keepFocus={() => card.focus({ preventScroll: true })} />
  </footer>
</article>

<style>
  .body {
    gap: 12px;
    padding: 16px 16px 14px;
  }

  header {
    gap: 12px;
  }

  .standing {
    background: var(--tone-soft);
    border-radius: 12px;
    color: var(--tone);
    flex: none;
    font-weight: 550;
    gap: 5px;
    padding: 2px 10px 2px 8px;
  }

  footer {
    border-top: 1px solid var(--line);
    gap: 6px;
    padding: 9px 10px 9px 16px;
  }
</style>
