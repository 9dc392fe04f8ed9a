<script lang="ts">
  import EmptyState from '../../components/EmptyState.svelte';
  import Icon from '../../components/Icon.svelte';
  import Page from '../../components/Page.svelte';
  import SearchField from '../../components/SearchField.svelte';
  import { navigation } from '../../lib/navigation.svelte';
  import { attentionFirst } from '../../lib/standing';
  import { store } from '../../lib/store.svelte';
  import AccountCard from './AccountCard.svelte';

  /** Fewer can be taken in at a glance. */
  const FILTER_FROM = 7;

  let filter = $state('');
  const wanted = $derived(filter.trim().toLowerCase());
  const accounts = $derived(
    store.accounts
      .filter(({ name, providerName, label }) => `${name} ${providerName} ${label ?? ''}`.toLowerCase().includes(wanted))
      .sort(attentionFirst),
  );
</script>

<Page title="Accounts">
  {#snippet tools()}
    {#if store.accounts.length >= FILTER_FROM || filter}<SearchField label="Filter accounts" bind:value={filter} />{/if}
    <button class="button" onclick={() => navigation.go({ name: 'gallery' })}><Icon name="plus" size={14} />Add</button>
  {/snippet}
  {#each accounts as account (account.name)}
    <AccountCard {account} />
  {:else}
    <EmptyState icon="search" title="No account matches" text="Try a part of its name, its provider or who it is." />
  {/each}
</Page>
