<script lang="ts">
  import EmptyState from '../../components/EmptyState.svelte';
  import Icon from '../../components/Icon.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import Page from '../../components/Page.svelte';
  import { counted } from '../../lib/format';
  import { navigation } from '../../lib/navigation.svelte';
  import { byName } from '../../lib/standing';
  import { store } from '../../lib/store.svelte';
  import { ItemList, MOST_SHOWN } from './item-list.svelte';
  import ItemRow from './ItemRow.svelte';

  let { account }: { account?: string } = $props();

  let chosen = $derived(account ?? '');
  const sources = $derived(store.accounts.filter((each) => each.canSync || each.itemCount > 0).sort(byName));
  const filter = $derived(sources.find(({ name }) => name === chosen)?.name);
  const shown = $derived(sources.filter(({ name }) => !filter || name === filter));
  const total = $derived(shown.reduce((sum, { itemCount }) => sum + itemCount, 0));
  const sandboxes = $derived(sources.filter(({ sandbox }) => sandbox).map(({ name }) => name));
  const list = $derived(new ItemList(filter));

  $effect(() => {
    void list.read();
    return store.listen(({ type }) => {
      if (type === 'itemsChanged' || type === 'accountRemoved' || type === 'reload') void list.read();
    });
  });
</script>

<Page title="Synced items" lead={total > 0 ? `${counted(total, 'item')}, newest first` : undefined}>
  {#snippet tools()}
    {#if sources.length > 1}
      <span class="filter row">
        <select class="input truncate" aria-label="Account" bind:value={chosen}>
          <option value="">All accounts</option>
          {#each sources as { name } (name)}<option>{name}</option>{/each}
        </select>
        <Icon name="down" size={14} />
      </span>
    {/if}
  {/snippet}

  <Notice urgent text={list.error} />
  {#if list.items?.length}
    <ul class="card" aria-label="Synced items">
      {#each list.items as item (JSON.stringify([item.account, item.collection, item.kind, item.externalId]))}
        <ItemRow {item} sandbox={sandboxes.includes(item.account)} />
      {/each}
    </ul>
    {#if list.hasMore && list.items.length < MOST_SHOWN}
      <button class="button more" onclick={() => list.showMore()}>Show more</button>
    {:else if list.hasMore}
      <Notice tone="plain" text="These are the newest. `lanyard items` lists them all." />
    {/if}
  {:else if list.items && sources.length === 0}
    <EmptyState icon="list" title="Nothing synced yet" text="Connect an account that syncs, and its items show up here.">
      <button class="button primary" onclick={() => navigation.go({ name: 'gallery' })}>Add an account</button>
    </EmptyState>
  {:else if list.items && !shown.some(({ syncing }) => syncing)}
    <EmptyState icon="list" title="No items" text="Lanyard syncs in the background. New items show up here by themselves." />
  {:else if !list.error}
    <Loading text={list.items ? 'Syncing…' : undefined} />
  {/if}
</Page>

<style>
  select {
    font-size: 13px;
    max-width: 200px;
    padding-right: 30px;
  }

  .filter :global(svg) {
    margin: 0 10px 0 -32px;
    pointer-events: none;
  }

  .more {
    align-self: center;
  }
</style>
