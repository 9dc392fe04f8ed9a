<script lang="ts">
  import Notice from '../../components/Notice.svelte';
  import Prose from '../../components/Prose.svelte';
  import { takeFocus } from '../../lib/focus';
  import { counted } from '../../lib/format';
  import type { ImportReport, RowFate } from '../../lib/protocol.generated';
  import type { Tone } from '../../lib/standing';

  const MOST_SHOWN = 100;
  const FATES: Record<RowFate, [words: string, tone: Tone]> = {
    created: ['New', 'good'],
    updated: ['Updated', 'warn'],
    kept: ['Left as it is', 'plain'],
    bad: ['Unusable', 'bad'],
  };

  let { report }: { report: ImportReport } = $props();
  const rows = $derived(report.rows.toSorted((a, b) => Number(b.fate === 'bad') - Number(a.fate === 'bad')));
</script>

<p class="muted" tabindex="-1" {@attach takeFocus}>The file has {counted(rows.length, 'row')}. Nothing has been changed yet.</p>
<!-- svelte-ignore a11y_no_noninteractive_tabindex (the keyboard must be able to scroll it) -->
<ul class="card list small" aria-label="Rows" tabindex="0">
  {#each rows.slice(0, MOST_SHOWN) as { row, line, fate, name, provider, label, replaces, problem } (row)}
    <li class="row">
      <p class="grow">
        {#if problem}
          Line {line}: <Prose text={problem} />
        {:else}
          <bdi>{name}</bdi>
          <span class="muted">
            · {provider}{#if label}&nbsp;· <bdi>{label}</bdi>{/if}{#if replaces}&nbsp;· replaces the login of <bdi>{replaces}</bdi>{/if}
          </span>
        {/if}
      </p>
      <span class="pill tone-{FATES[fate][1]}">{FATES[fate][0]}</span>
    </li>
  {/each}
  {#if rows.length > MOST_SHOWN}<li class="muted">and {counted(rows.length - MOST_SHOWN, 'more row')}</li>{/if}
</ul>
{#each report.warnings as warning, index (index)}<Notice tone="warn" text={warning} />{/each}

<style>
  ul {
    max-height: 40vh;
    overflow-y: auto;
  }

  li {
    padding: 6px 12px;
  }
</style>
