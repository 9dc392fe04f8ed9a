<script lang="ts">
  import EmptyState from '../../components/EmptyState.svelte';
  import Gaps from '../../components/Gaps.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import Page from '../../components/Page.svelte';
  import { api } from '../../lib/api.generated';
  import { now } from '../../lib/clock';
  import { dayOf, shortDate } from '../../lib/format';
  import { gapsIn } from '../../lib/gaps';
  import { changesItems } from '../../lib/items';
  import { Live } from '../../lib/live.svelte';
  import { navigation } from '../../lib/navigation.svelte';
  import { store } from '../../lib/store.svelte';
  import { inParts, type Part } from './agenda';
  import AgendaPart from './AgendaPart.svelte';

  const DAYS = 7;

  const today = $derived(dayOf(now()));
  const parts = new Live<Part[]>();
  const staleAccounts = $derived(store.accounts.filter(({ freshness }) => freshness === 'stale' || freshness === 'unread').length);
  $effect(() => {
    // Entries say whether their account is stale.
    void staleAccounts;
    const query = { date: today, days: DAYS, timeZone: Intl.DateTimeFormat().resolvedOptions().timeZone };
    return parts.follow(async () => inParts(await api.getAgenda(query), query.date), changesItems);
  });
</script>

<Page title="Today" lead={shortDate(today, 'long')}>
  <Notice urgent text={parts.error} />
  <Gaps accounts={store.accounts} />
  {#if parts.value?.some(({ entries }) => entries.length > 0)}
    {#each parts.value as part (part.title)}<AgendaPart {...part} />{/each}
  {:else if parts.value && store.accounts.length === 0}
    <EmptyState icon="calendar" title="Your day, in one place" text="Connect a calendar or a task list, and its events and due tasks show up here.">
      <button class="button primary" onclick={() => navigation.go({ name: 'gallery' })}>Add an account</button>
    </EmptyState>
  {:else if parts.value && gapsIn(store.accounts, now()).length > 0}
    <EmptyState icon="calendar" title="Your day is not known yet" text="Nothing that is synced falls in the next {DAYS} days, but some accounts are missing." />
  {:else if parts.value}
    <EmptyState icon="calendar" title="Nothing planned" text="Your accounts have no events or due tasks in the next {DAYS} days." />
  {:else if !parts.error}
    <Loading />
  {/if}
</Page>
