<!-- An item's two lines. Each part is isolated, so that right-to-left text cannot reorder the rest. -->
<script lang="ts">
  import { detailsOf, iconOf, titleOf } from '../lib/items';
  import type { Item } from '../lib/protocol.generated';
  import { store } from '../lib/store.svelte';
  import Icon from './Icon.svelte';

  let { item }: { item: Item } = $props();
  const isSandbox = $derived(store.accounts.some(({ name, sandbox }) => sandbox && name === item.account));
</script>

<span class="kind muted"><Icon name={iconOf(item)} /></span>
<span class="grow">
  <span class="title truncate"><bdi>{titleOf(item)}</bdi></span>
  <span class="small muted truncate">
    {#each detailsOf(item) as detail, index (index)}{index ? ' · ' : ''}<bdi>{detail}</bdi>{/each}
  </span>
</span>
{#if isSandbox && item.account !== 'sandbox'}<span class="tag">Sandbox</span>{/if}

<style>
  .kind {
    display: flex;
    margin-right: 4px;
  }

  .truncate {
    display: block;
  }

  .title {
    font-weight: 500;
  }
</style>
