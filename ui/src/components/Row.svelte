<!-- A line of a `Group`: what it is, and its control. -->
<script lang="ts">
  import type { Snippet } from 'svelte';

  let { title, help, children }: { title: string; help?: string; children?: Snippet } = $props();
</script>

<div class="line row">
  <div class="grow">
    <p class="title">{title}</p>
    {#if help}<p class="small muted">{help}</p>{/if}
  </div>
  {@render children?.()}
</div>

<style>
  .line {
    min-height: 52px;
    padding: 9px 16px;
  }

  .grow {
    margin-right: 8px;
  }

  .title {
    font-weight: 500;
  }
</style>
