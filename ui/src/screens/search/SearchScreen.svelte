<script lang="ts">
  import { untrack } from 'svelte';
  import EmptyState from '../../components/EmptyState.svelte';
  import Gaps from '../../components/Gaps.svelte';
  import Icon from '../../components/Icon.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import Page from '../../components/Page.svelte';
  import SearchField from '../../components/SearchField.svelte';
  import Select from '../../components/Select.svelte';
  import { accountChoices } from '../../lib/choices';
  import { takeFocus } from '../../lib/focus';
  import { counted, inWords } from '../../lib/format';
  import { changesItems, hasText, keyOf } from '../../lib/items';
  import { navigation } from '../../lib/navigation.svelte';
  import type { Item } from '../../lib/protocol.generated';
  import { store } from '../../lib/store.svelte';
  import { openOrExplain, toast } from '../../lib/toast.svelte';
  import MailDialog from './MailDialog.svelte';
  import ResultList from './ResultList.svelte';
  import { Results } from './results.svelte';

  const STEPS: Partial<Record<string, number>> = { ArrowDown: 1, ArrowUp: -1, PageDown: 8, PageUp: -8 };

  let { account = '', kind = '' }: { account?: string; kind?: string } = $props();
  const id = $props.id();
  const results = new Results();
  let text = $state('');
  let list: ReturnType<typeof ResultList> | undefined = $state();
  /** By key, so that a sync that adds items above it does not change what Enter opens. */
  let selectedKey: string | null = $state(null);
  let reading: Item | null = $state.raw(null);

  const sources = $derived(store.accounts.filter((each) => each.canSync || each.itemCount > 0));
  const source = $derived(sources.find(({ name }) => name === account)?.name);
  const shown = $derived(sources.filter(({ name }) => !source || name === source));
  const total = $derived(shown.reduce((sum, { itemCount }) => sum + itemCount, 0));
  const words = $derived(text.trim() || undefined);
  const found = $derived(results.live.value);
  const query = $derived(found?.query);
  const items = $derived(found?.items ?? []);
  const selected = $derived(selectedKey ? Math.max(0, items.findIndex((item) => keyOf(item) === selectedKey)) : 0);
  const summary = $derived(
    query?.q || query?.kind
      ? `${found?.next ? 'Over ' : ''}${counted(items.length, 'result')}, newest first`
      : `${counted(total, 'item')}, newest first`,
  );

  $effect(() => {
    selectedKey = null;
    void results.search({ q: words, account: source, kind: kind || undefined });
  });
  $effect(() =>
    store.listen((event) => {
      if (changesItems(event) || event.type === 'reload') results.itemsChanged();
    }),
  );
  // New results start at the top.
  $effect(() => {
    if (query) untrack(() => list?.reveal(0));
  });

  function select(index: number): void {
    const item = items[index];
    if (item) selectedKey = keyOf(item);
    list?.reveal(index);
  }

  function open(index: number): void {
    select(index);
    const item = items[index];
    if (item && hasText(item)) reading = item;
    else if (item?.url) openOrExplain(item.url);
    else if (item) toast.show('This item has no page at its provider.');
  }

  async function press(event: KeyboardEvent): Promise<void> {
    const step = STEPS[event.key];
    if (event.isComposing) return;
    if (step) {
      event.preventDefault();
      select(Math.max(0, Math.min(items.length - 1, selected + step)));
    } else if (event.key === 'Enter') {
      // Or the key would go on to press a button of the mail that it opens.
      event.preventDefault();
      // Enter may come before the results of the last letter.
      if (query?.q !== words) await results.search();
      if (!results.live.error) open(selected);
    } else if (event.key === 'Escape') {
      text = '';
    }
  }
</script>

<Page title="Search" placesFocus>
  <div class="row">
    <SearchField
      label="Search everything synced"
      role="combobox"
      maxlength={500}
      aria-autocomplete="list"
      aria-expanded={items.length > 0}
      aria-controls={items.length > 0 ? id : undefined}
      aria-activedescendant={items.length > 0 ? `${id}-${selected}` : undefined}
      onkeydown={press}
      bind:value={text}
      {@attach takeFocus}
    />
    {#if kind}
      <button class="button" title="Show every kind" onclick={() => (kind = '')}>{inWords(kind)}<Icon name="close" size={12} /></button>
    {/if}
    {#if sources.length > 1}<Select label="Account" choices={accountChoices(sources)} bind:value={account} />{/if}
  </div>

  <Notice urgent text={results.live.error} />
  <Gaps accounts={shown} />
  {#if items.length > 0}
    <ResultList {id} {items} {selected} {open} isWhole={!found?.next} more={() => results.more()} bind:this={list} />
    <footer class="row small muted">
      <p class="grow" role="status">{summary}</p>
      {#if results.isOutdated}
        <button class="link" onclick={() => results.search({ ...query })}>Show what has changed</button>
      {:else}
        <p>↑↓ to choose · Enter to open</p>
      {/if}
    </footer>
  {:else if query?.q}
    <EmptyState icon="search" title="No results" text="Try fewer words, or just the start of one." />
  {:else if found && sources.length === 0}
    <EmptyState icon="search" title="Nothing synced yet" text="Connect an account that syncs, and its items show up here.">
      <button class="button primary" onclick={() => navigation.go({ name: 'gallery' })}>Add an account</button>
    </EmptyState>
  {:else if found && !shown.some(({ syncing }) => syncing)}
    <EmptyState icon="list" title="No items" text="Lanyard syncs in the background. New items show up here by themselves." />
  {:else if !results.live.error}
    <Loading text={found ? 'Syncing…' : undefined} />
  {/if}
</Page>

{#if reading}<MailDialog item={reading} close={() => (reading = null)} />{/if}

<style>
  footer {
    border-top: 1px solid var(--line);
    margin: -14px 0 -10px;
    padding: 8px 2px 0;
  }
</style>
