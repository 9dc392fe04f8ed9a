<!-- The first few meetings, and the rest on request. -->
<script lang="ts">
  import Group from '../../components/Group.svelte';
  import type { Meeting } from '../../lib/protocol.generated';
  import MeetingEntry from './MeetingEntry.svelte';

  const FIRST = 5;
  const STEP = 200;

  let { title, meetings, currency }: { title: string; meetings: Meeting[]; currency?: string } = $props();
  let shown = $state(FIRST);
  const unseen = $derived(meetings.length - shown);
</script>

{#if meetings.length > 0}
  <Group {title}>
    {#each meetings.slice(0, shown) as meeting, index (index)}<MeetingEntry {meeting} {currency} />{/each}
    {#if meetings.length > FIRST}
      <div class="more">
        <button class="button quiet" onclick={() => (shown = unseen > 0 ? shown + STEP : FIRST)}>
          {unseen > STEP ? `Show ${STEP} more` : unseen > 0 ? `Show all ${meetings.length.toLocaleString('en')}` : 'Show fewer'}
        </button>
      </div>
    {/if}
  </Group>
{/if}

<style>
  .more {
    padding: 4px 6px;
  }
</style>
