<script lang="ts">
  import ExternalLink from '../../components/ExternalLink.svelte';
  import Group from '../../components/Group.svelte';
  import ItemText from '../../components/ItemText.svelte';
  import RelativeTime from '../../components/RelativeTime.svelte';
  import { now } from '../../lib/clock';
  import { keyOf } from '../../lib/items';
  import type { AgendaEntry } from '../../lib/protocol.generated';
  import { isUnderWay, whenOf, type Part } from './agenda';

  const STEP = 100;

  let { title, entries }: Part = $props();
  let shown = $state(12);
</script>

{#snippet line(entry: AgendaEntry)}
  <span class="line row">
    <ItemText item={{ ...entry, state: null }} />
    {#if entry.staleSince}<span class="tag">As of <RelativeTime time={entry.staleSince} /></span>{/if}
    {#if isUnderWay(entry, now())}<span class="pill tone-good">Now</span>{/if}
    <span class="when small muted" class:late={entry.overdue}>{whenOf(entry)}</span>
  </span>
{/snippet}

<Group {title}>
  <ul class="list" hidden={entries.length === 0}>
    {#each entries.slice(0, shown) as entry (keyOf(entry))}
      <li>
        {#if entry.url}<ExternalLink url={entry.url} kind="">{@render line(entry)}</ExternalLink>{:else}{@render line(entry)}{/if}
      </li>
    {/each}
  </ul>
  {#if entries.length > shown}
    <button class="line link" onclick={() => (shown += STEP)}>Show {Math.min(STEP, entries.length - shown)} more</button>
  {:else if entries.length === 0}
    <p class="line none muted">Nothing planned.</p>
  {/if}
</Group>

<style>
  .line {
    padding: 8px 16px;
    width: 100%;
  }

  p.line.none {
    border: 0;
    padding: 14px 16px;
  }

  li :global(button) {
    display: block;
    outline-offset: -2px;
    width: 100%;
  }

  li :global(button:hover) {
    background: var(--hover);
  }

  .when {
    flex: none;
    font-variant-numeric: tabular-nums;
    margin-left: 4px;
  }

  .late {
    color: var(--warn);
  }
</style>
