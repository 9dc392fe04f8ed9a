<script lang="ts">
  import type { Tone } from '../lib/standing';
  import Icon from './Icon.svelte';
  import Prose from './Prose.svelte';

  interface Props {
    /** Nothing is shown without it. */
    text: string | null;
    tone?: Tone;
    /** A screen reader says it at once. For the result of what the user just did. */
    urgent?: boolean;
  }

  let { text, tone = 'bad', urgent = false }: Props = $props();
</script>

{#if text}
  <p class="notice tone-{tone}" role={urgent ? 'alert' : undefined}>
    <Icon name={tone === 'plain' ? 'info' : 'alert'} />
    <span class="grow"><Prose {text} /></span>
  </p>
{/if}

<style>
  p {
    background: var(--tone-soft);
    border-radius: 8px;
    color: var(--tone);
    display: flex;
    font-size: 13px;
    gap: 8px;
    padding: 9px 12px;
  }

  p > :global(svg) {
    margin-top: 2px;
  }
</style>
