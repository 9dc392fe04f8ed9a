<script lang="ts">
  import EmptyState from '../../components/EmptyState.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import Page from '../../components/Page.svelte';
  import Segments from '../../components/Segments.svelte';
  import Select from '../../components/Select.svelte';
  import { api } from '../../lib/api.generated';
  import { accountChoices, type Choice } from '../../lib/choices';
  import { Live } from '../../lib/live.svelte';
  import type { LogEntry } from '../../lib/protocol.generated';
  import { store } from '../../lib/store.svelte';
  import LogRow from './LogRow.svelte';

  const STEP = 100;
  const MOST_SHOWN = 1000;
  const OUTCOMES: Choice<boolean>[] = [
    [false, 'All'],
    [true, 'Failed'],
  ];

  let { account = '' }: { account?: string } = $props();
  let provider = $state('');
  let onlyFailed = $state(false);
  let limit = $state(STEP);

  const log = new Live<LogEntry[]>();
  /** What has been logged since the screen opened. Reading the log anew for each would be slow. */
  let announced: LogEntry[] = $state.raw([]);

  const matches = (entry: LogEntry): boolean =>
    (!account || entry.account === account) && (!provider || entry.provider === provider) && (!onlyFailed || entry.failed);
  const keyOf = ({ at, account, url, durationMs }: LogEntry): string => JSON.stringify([at, account, url, durationMs]);

  $effect(() => {
    const query = { account: account || undefined, provider: provider || undefined, failed: onlyFailed || undefined, limit };
    announced = [];
    return log.follow(() => api.getLogs(query));
  });
  $effect(() =>
    store.listen((event) => {
      if (event.type === 'logged' && matches(event.entry)) announced = [event.entry, ...announced.slice(0, limit)];
    }),
  );

  const all = $derived([...announced, ...(log.value ?? [])].filter(matches));
  const entries = $derived([...new Map(all.map((entry) => [keyOf(entry), entry]))].slice(0, limit));
  const providers: Choice<string>[] = $derived([
    ['', 'All providers'],
    ...[...new Map(store.accounts.map((each) => [each.provider, each.providerName]))].sort(),
  ]);
</script>

<Page title="Activity" lead="Every request to a provider, with its secrets left out.">
  <div class="row wrap" class:absent={log.isForbidden}>
    <Segments label="Outcome" choices={OUTCOMES} bind:value={onlyFailed} />
    <span class="grow"></span>
    {#if providers.length > 2}<Select label="Provider" choices={providers} bind:value={provider} />{/if}
    {#if store.accounts.length > 0}<Select label="Account" choices={accountChoices(store.accounts)} bind:value={account} />{/if}
  </div>
  <Notice urgent text={log.isForbidden ? null : log.error} />
  {#if log.isForbidden}
    <EmptyState icon="lock" title="This log is the owner’s" text="It covers everyone on the other computer. An account’s page has its own timeline." />
  {:else if entries.length > 0}
    <ul class="card list" aria-label="Requests">
      {#each entries as [key, entry] (key)}<li><LogRow {entry} /></li>{/each}
    </ul>
    {#if entries.length === MOST_SHOWN}
      <Notice tone="plain" text="These are the newest. `lanyard logs` goes further back." />
    {:else if entries.length === limit}
      <button class="button more" onclick={() => (limit += STEP)}>Show more</button>
    {/if}
  {:else if log.value && (account || provider || onlyFailed)}
    <EmptyState icon="pulse" title="No request matches" text="Nothing in the log fits these filters." />
  {:else if log.value}
    <EmptyState icon="pulse" title="No requests yet" text="Sign-ins, refreshes and syncs show up here as they happen." />
  {:else if !log.error}
    <Loading />
  {/if}
</Page>

<style>
  .absent {
    display: none;
  }

  .more {
    align-self: center;
  }
</style>
