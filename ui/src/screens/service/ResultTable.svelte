<script lang="ts">
  import RelativeTime from '../../components/RelativeTime.svelte';
  import { counted, inWords } from '../../lib/format';
  import type { JsonValue } from '../../lib/protocol.generated';
  import type { ResultRow } from './fields';

  /** A large network has tens of thousands of users. */
  const MOST_SHOWN = 500;
  const INSTANT = /^\d{4}-\d\d-\d\dT[\d:.]+Z$/;

  let { label, columns, rows }: { label: string; columns: string[]; rows: ResultRow[] } = $props();

  function asText(value: JsonValue | undefined): string {
    if (Array.isArray(value)) return value.map(asText).join(', ');
    return typeof value === 'object' && value ? JSON.stringify(value) : `${value ?? ''}`;
  }
</script>

{#if rows.length > 0}
  <!-- svelte-ignore a11y_no_noninteractive_tabindex (the keyboard must be able to scroll it) -->
  <div role="region" aria-label={label} tabindex="0">
    <table class="small">
      <thead class="muted"><tr>{#each columns as column (column)}<th scope="col">{inWords(column)}</th>{/each}</tr></thead>
      <tbody>
        {#each rows.slice(0, MOST_SHOWN) as row, index (index)}
          <tr>
            {#each columns as column (column)}
              {@const text = asText(row[column])}
              <td>{#if INSTANT.test(text) && Date.parse(text)}<RelativeTime time={text} />{:else}<bdi>{text}</bdi>{/if}</td>
            {/each}
          </tr>
        {/each}
      </tbody>
    </table>
  </div>
{/if}
<p class="small muted" role="status">
  {#if rows.length > MOST_SHOWN}
    The first {MOST_SHOWN} of {counted(rows.length, 'row')}. <code>lanyard service run</code> gives them all.
  {:else}
    {counted(rows.length, 'row')}
  {/if}
</p>

<style>
  div {
    max-height: 60vh;
    overflow: auto;
  }

  table {
    border-collapse: collapse;
    width: 100%;
  }

  th,
  td {
    max-width: 260px;
    overflow-wrap: break-word;
    padding: 5px 12px 5px 0;
    text-align: start;
    vertical-align: top;
  }

  th {
    font-weight: 550;
    white-space: nowrap;
  }

  td {
    border-top: 1px solid var(--line);
  }
</style>
