<script lang="ts">
  import Avatar from '../../components/Avatar.svelte';
  import EmptyState from '../../components/EmptyState.svelte';
  import Icon from '../../components/Icon.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import Page from '../../components/Page.svelte';
  import SearchField from '../../components/SearchField.svelte';
  import { api } from '../../lib/api.generated';
  import { Live } from '../../lib/live.svelte';
  import { hasSeveralOwners } from '../../lib/owners';
  import type { User } from '../../lib/protocol.generated';
  import { FILTER_FROM, matching } from '../accounts/filter';
  import HostedCard from './HostedCard.svelte';
  import { everyAccount, exists, hosting, serviceWith } from './hosting';
  import NewAccountDialog from './NewAccountDialog.svelte';
  import NotSetUp from './NotSetUp.svelte';
  import Operations from './Operations.svelte';
  import ServerGroup from './ServerGroup.svelte';

  let { id, from }: { id: string; from: 'accounts' | 'gallery' } = $props();
  let isCreating = $state(false);
  let filter = $state('');

  const service = $derived(serviceWith(id));
  const accounts = $derived(hosting.value?.accounts.filter(({ provider }) => provider === id) ?? []);
  const isAdmin = $derived(service !== undefined && service.canSetUp);
  const showsOwner = $derived(hasSeveralOwners([...everyAccount(), ...accounts]));
  // Each user has one account at most.
  const users = new Live<User[]>();
  $effect(() => (isAdmin ? users.follow(api.listUsers) : undefined));
</script>

<Page title={service?.name ?? 'Service'} lead={service?.description} back={{ name: from }}>
  {#snippet mark()}{#if service}<Avatar provider={id} name={service.name} />{/if}{/snippet}
  {#snippet tools()}
    {#if service?.enabled && (accounts.filter((each) => exists(each) && each.owner !== null).length < (isAdmin ? (users.value?.length ?? Infinity) : 1))}
      <button class="button primary" onclick={() => (isCreating = true)}><Icon name="plus" size={14} />New account…</button>
    {/if}
  {/snippet}
  <Notice urgent text={hosting.error} />
  {#if service?.enabled}
    <Notice tone="warn" text={service.warning} />
    {#if accounts.length >= FILTER_FROM || filter}<div class="row"><SearchField label="Filter accounts" bind:value={filter} /></div>{/if}
    {#each matching(accounts, filter) as account (account.id)}
      <HostedCard {account} {showsOwner} />
    {:else}
      <div class="none">
        {#if filter}
          <EmptyState icon="search" title="No account matches" text="Try a part of its name, or of its user’s." />
        {:else}
          <EmptyState icon="badge" title="No account yet" text="Lanyard makes it on the server, and tells you how to connect." />
        {/if}
      </div>
    {/each}
    {#if isAdmin}<ServerGroup {service} />{/if}
    <Operations {service} />
    {#if isCreating}<NewAccountDialog {service} close={() => (isCreating = false)} />{/if}
  {:else if service}
    <NotSetUp {service} />
  {:else if !hosting.error}
    <Loading />
  {/if}
</Page>

<style>
  .none {
    padding-top: 16px;
  }
</style>
