<!-- A titled card of rows. -->
<script lang="ts">
  import type { Snippet } from 'svelte';

  let { title, children }: { title: string; children: Snippet } = $props();
  const id = $props.id();
</script>

<section class="stack" aria-labelledby={id}>
  <h2 {id} class="muted">{title}</h2>
  <div class="card list">{@render children()}</div>
</section>

<style>
  section {
    gap: 6px;
    margin-bottom: 6px;
  }

  h2 {
    font-size: 13px;
    padding-left: 2px;
  }
</style>
