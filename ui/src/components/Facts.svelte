<script lang="ts" module>
  /** A term, and its words or a time with the words for having none. */
  export type Fact = [term: string, value: string | { time: string | null; otherwise: string }];
</script>

<script lang="ts">
  import RelativeTime from './RelativeTime.svelte';

  let { facts }: { facts: Fact[] } = $props();
</script>

<dl class="small">
  {#each facts as [term, value] (term)}
    <dt class="muted">{term}</dt>
    <dd>
      {#if typeof value === 'string'}{value}{:else if value.time}<RelativeTime time={value.time} />{:else}{value.otherwise}{/if}
    </dd>
  {/each}
</dl>

<style>
  dl {
    display: grid;
    gap: 2px 12px;
    grid-template-columns: 76px 1fr;
  }
</style>
