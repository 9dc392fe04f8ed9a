<script lang="ts">
  import Icon from '../../components/Icon.svelte';
  import Notice from '../../components/Notice.svelte';
  import Permissions from '../../components/Permissions.svelte';
  import { takeFocus } from '../../lib/focus';
  import { navigation } from '../../lib/navigation.svelte';
  import { isMember } from '../../lib/parts';
  import type { Account, SignIn } from '../../lib/protocol.generated';
  import { store } from '../../lib/store.svelte';
  import AccountParts from '../account/AccountParts.svelte';
  import ConflictChoices from './ConflictChoices.svelte';
  import type { SignInFlow } from './sign-in-flow.svelte';

  let { account, signIn, flow }: { account: Account; signIn: SignIn; flow: SignInFlow } = $props();

  const current = $derived(store.accounts.find(({ id }) => id === account.id));
  const title = $derived(signIn.unchecked ? 'Saved, not checked' : signIn.alreadyConnectedAs ? 'Already connected' : 'Connected');
</script>

<section class="card panel stack">
  <div class="head row">
    <span class="mark"><Icon name={signIn.unchecked ? 'info' : 'check'} size={20} /></span>
    <div class="grow">
      <h2 tabindex="-1" {@attach takeFocus}>{title}{#if account.label}&nbsp;as <bdi>{account.label}</bdi>{/if}</h2>
      <p class="small muted">
        {#if account.status === 'inactive'}It stays paused.{:else if account.canSync && account.sync?.length !== 0}It syncs in the background from now on.{/if}
        {#if account.secretKind === 'token'}Your programs get its token with <code>lanyard token {account.name}</code>.{/if}
      </p>
    </div>
  </div>
  {#if account.permissions.length > 0}
    <p class="small">You granted:</p>
    <Permissions label="Granted permissions" permissions={account.permissions} isComplete={account.permissionsComplete} />
  {/if}
  {#each signIn.warnings as warning, index (index)}<Notice tone="warn" text={warning} />{/each}
  <div class="row wrap">
    <button class="button primary" onclick={() => navigation.go({ name: 'accounts' })}>Done</button>
    <ConflictChoices {flow} />
  </div>
</section>
<!-- Which calendars there are is known only now. -->
{#if current?.parts.some(isMember)}<AccountParts account={current} />{/if}

<style>
  .head {
    gap: 12px;
  }

  .mark {
    background: var(--accent-soft);
    border-radius: 50%;
    color: var(--accent);
    display: flex;
    padding: 10px;
  }

  h2 {
    font-size: 17px;
  }

  section > p {
    font-weight: 550;
    margin-bottom: -8px;
  }
</style>
