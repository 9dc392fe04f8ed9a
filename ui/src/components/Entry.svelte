<!-- A row of a `Group` with more to say than a `Row`: a title, its tools, and facts under them. -->
<script lang="ts">
  import type { Snippet } from 'svelte';

  let { title, tools, children }: { title: string; tools: Snippet; children: Snippet } = $props();
  const id = $props.id();
</script>

<article class="stack" aria-labelledby={id}>
  <header class="row">
    <p {id} class="grow"><bdi>{title}</bdi></p>
    {@render tools()}
  </header>
  {@render children()}
</article>

<style>
  article {
    gap: 4px;
    padding: 10px 16px 12px;
  }

  p {
    font-weight: 550;
  }
</style>
