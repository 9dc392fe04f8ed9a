<script lang="ts">
  import type { Snippet } from 'svelte';
  import { openOrExplain } from '../lib/toast.svelte';

  let { url, kind = 'link', children }: { url: string; kind?: string; children: Snippet } = $props();
</script>

<!-- With no href, no click or drag can make the webview itself follow the address. -->
<button type="button" role="link" class={kind} title={url} onclick={() => openOrExplain(url)}>
  {@render children()}
</button>
