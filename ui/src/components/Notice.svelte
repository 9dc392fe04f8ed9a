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
    /** Technical words, which are one click away. */
    detail?: string;
  }

  let { text, tone = 'bad', urgent = false, detail }: Props = $props();
</script>

{#if text}
  <div class="notice tone-{tone}" role={urgent ? 'alert' : undefined}>
    <Icon name={tone === 'plain' ? 'info' : 'alert'} />
    <div class="grow">
      <Prose {text} />
      {#if detail}<details><summary>Details</summary><Prose text={detail} /></details>{/if}
    </div>
  </div>
{/if}

<style>
  .notice {
    background: var(--tone-soft);
    border-radius: 8px;
    color: var(--tone);
    display: flex;
    font-size: 13px;
    gap: 8px;
    padding: 9px 12px;
  }

  details {
    white-space: pre-line;
  }

  summary {
    cursor: pointer;
    width: fit-content;
  }

  .notice > :global(svg) {
    margin-top: 2px;
  }
</style>
