<script lang="ts">
  import RelativeTime from '../../components/RelativeTime.svelte';
  import { inWords } from '../../lib/format';
  import type { LogEntry } from '../../lib/protocol.generated';

  let { entry }: { entry: LogEntry } = $props();
  let isOpen = $state(false);

  const details = $derived([
    ['Request', `${entry.method} ${entry.url}`],
    ['Sent', entry.sent],
    ['Received', entry.received],
    ['Time', `${new Date(entry.at).toLocaleString()}, took ${entry.durationMs} ms`],
  ]);
  // Only HTTP has a status.
  const withoutStatus = $derived(entry.failed ? (entry.url.startsWith('imap:') ? 'Failed' : 'No reply') : 'OK');
</script>

<button class="row" aria-expanded={isOpen} onclick={() => (isOpen = !isOpen)}>
  <span class="grow">
    <span class="title truncate">{inWords(entry.purpose)} · <bdi>{entry.account ?? entry.provider}</bdi></span>
    <span class="small muted truncate">{entry.method} <bdi>{entry.url.replace(/^https?:\/\//, '')}</bdi></span>
  </span>
  <span class="pill tone-{entry.failed ? 'bad' : 'plain'}">
    {#if entry.status === null}{withoutStatus}{:else}{entry.failed ? 'Failed, ' : ''}{entry.status}{/if}
  </span>
  <span class="time small muted"><RelativeTime time={entry.at} /></span>
</button>
{#if isOpen}
  <dl class="small">
    {#each details.filter(([, value]) => value) as [term, value] (term)}
      <dt class="muted">{term}</dt>
      <dd><code>{value}</code></dd>
    {/each}
  </dl>
{/if}

<style>
  button {
    gap: 12px;
    outline-offset: -2px;
    padding: 8px 16px;
    width: 100%;
  }

  button:hover {
    background: var(--hover);
  }

  .truncate {
    display: block;
  }

  .title {
    font-weight: 500;
  }

  .time {
    flex: none;
    min-width: 88px;
    text-align: end;
  }

  dl {
    display: grid;
    gap: 4px 14px;
    grid-template-columns: max-content 1fr;
    padding: 4px 16px 12px;
  }
</style>
