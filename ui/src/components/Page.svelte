<script lang="ts">
  import type { Snippet } from 'svelte';
  import { takeFocus } from '../lib/focus';
  import { navigation, type Screen } from '../lib/navigation.svelte';
  import Icon from './Icon.svelte';

  interface Props {
    title: string;
    lead?: string;
    back?: Screen;
    /** The screen puts the focus somewhere more useful than its title. */
    placesFocus?: boolean;
    mark?: Snippet;
    tools?: Snippet;
    children: Snippet;
  }

  let { title, lead, back, placesFocus, mark, tools, children }: Props = $props();
</script>

<div class="page stack">
  <header class="row">
    {#if back}
      <button class="button quiet" aria-label="Back" onclick={() => navigation.go(back)}><Icon name="back" /></button>
    {/if}
    {@render mark?.()}
    <div class="grow">
      <h1 tabindex="-1" {@attach !placesFocus && takeFocus}><bdi>{title}</bdi></h1>
      {#if lead}<p class="muted">{lead}</p>{/if}
    </div>
    {@render tools?.()}
  </header>
  {@render children()}
</div>

<style>
  .page {
    flex: 1;
  }

  header {
    align-items: flex-start;
    margin-bottom: 4px;
  }

  h1 {
    padding: 2px 0;
  }
</style>
