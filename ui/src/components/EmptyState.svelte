<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { IconName } from '../lib/icons';
  import Icon from './Icon.svelte';
  import Prose from './Prose.svelte';

  interface Props {
    icon: IconName;
    title: string;
    text: string;
    /** 1 when it stands in for a whole screen. */
    level?: 1 | 2;
    children?: Snippet;
  }

  let { icon, title, text, level = 2, children }: Props = $props();
</script>

<div class="empty stack" role="status">
  <span class="mark"><Icon name={icon} size={24} /></span>
  <svelte:element this={`h${level}`} class="title">{title}</svelte:element>
  <p class="muted"><Prose {text} /></p>
  {#if children}<div class="stack actions">{@render children()}</div>{/if}
</div>

<style>
  .empty {
    align-items: center;
    gap: 6px;
    margin: auto;
    max-width: 440px;
    padding-bottom: 24px;
    width: 100%;
    text-align: center;
  }

  .mark {
    background: var(--hover);
    border-radius: 50%;
    color: var(--muted);
    display: flex;
    margin-bottom: 8px;
    padding: 16px;
  }

  .title {
    font-size: 17px;
  }

  .actions {
    align-items: center;
    margin-top: 12px;
    width: 100%;
  }
</style>
