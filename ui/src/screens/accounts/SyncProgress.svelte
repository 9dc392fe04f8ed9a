<script lang="ts">
  import { counted } from '../../lib/format';
  import type { SyncProgress } from '../../lib/protocol.generated';

  let { name, progress }: { name: string; progress: SyncProgress } = $props();
  const { items, collections, collectionsDone } = $derived(progress);
  // The list under way counts as half done.
  const percent = $derived(Math.min(100, Math.round((100 * (collectionsDone + 0.5)) / Math.max(collections, 1))));
</script>

<div class="row small muted">
  <span class="track grow" role="progressbar" aria-label="Syncing {name}" aria-valuenow={percent}>
    <span style:width="{percent}%"></span>
  </span>
  <span>{counted(items, 'item')} so far{#if collections > 1}, {collectionsDone} of {collections} lists done{/if}</span>
</div>

<style>
  div {
    font-variant-numeric: tabular-nums;
    gap: 12px;
  }

  .track,
  .track span {
    background: var(--line);
    border-radius: 2px;
    display: block;
    height: 4px;
  }

  .track span {
    background: var(--accent);
  }
</style>
