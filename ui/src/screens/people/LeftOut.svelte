<!-- The attendees whose time is in no cost. -->
<script lang="ts">
  import type { Meeting } from '../../lib/protocol.generated';
  import { someOf } from './words';

  const REASONS = [
    ['unmatched', 'Not in the directory'],
    ['unknownRate', 'Rate unknown'],
  ] as const;

  let { meetings, most }: { meetings: Meeting[]; most: number } = $props();
</script>

{#each REASONS as [reason, words] (reason)}
  {@const emails = [...new Set(meetings.flatMap((meeting) => meeting[reason]))]}
  {#if emails.length > 0}<p class="small"><span class="muted">{words}:</span> {someOf(emails, most)}</p>{/if}
{/each}
