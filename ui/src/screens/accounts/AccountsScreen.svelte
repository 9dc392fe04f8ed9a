<script lang="ts">
  import EmptyState from '../../components/EmptyState.svelte';
  import Icon from '../../components/Icon.svelte';
  import Notice from '../../components/Notice.svelte';
  import Page from '../../components/Page.svelte';
  import SearchField from '../../components/SearchField.svelte';
  import { navigation } from '../../lib/navigation.svelte';
  import { hasSeveralOwners } from '../../lib/owners';
  import HostedCard from '../service/HostedCard.svelte';
  import { everyAccount, hosting } from '../service/hosting';
  import AccountCard from './AccountCard.svelte';
  import AccountState from './AccountState.svelte';
  import BestAction from './BestAction.svelte';
  import { FILTER_FROM, matching } from './filter';
  import LoginOffer from './LoginOffer.svelte';

  let filter = $state('');
  const all = $derived(everyAccount());
  const showsOwner = $derived(hasSeveralOwners(all));
  const accounts = $derived(matching(all, filter));
</script>

<Page title="Accounts">
  {#snippet tools()}
    {#if all.length >= FILTER_FROM || filter}<SearchField label="Filter accounts" bind:value={filter} />{/if}
    <button class="button" onclick={() => navigation.go({ name: 'gallery' })}><Icon name="plus" size={14} />Add</button>
  {/snippet}
  <Notice text={hosting.error} />
  <div class="cards stack">
    {#each accounts as account (account.id)}
      {#if account.hosting}
        <HostedCard {account} {showsOwner} opens={{ name: 'service', service: account.provider, from: 'accounts' }} />
      {:else}
        <AccountCard {account} {showsOwner} opens={{ name: 'account', account: account.name }}>
          {#snippet action()}<BestAction {account} compact />{/snippet}
          <AccountState {account} />
        </AccountCard>
      {/if}
    {:else}
      <EmptyState icon="search" title="No account matches" text="Try a part of its name, its provider or who it is." />
    {/each}
  </div>
  <LoginOffer />
</Page>

<style>
  .cards {
    gap: 8px;
  }
</style>
