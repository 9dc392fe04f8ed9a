<script lang="ts">
  import Notice from '../../components/Notice.svelte';
  import { takeFocus } from '../../lib/focus';
  import { counted } from '../../lib/format';
  import type { PeopleImportReport } from '../../lib/protocol.generated';
  import PeopleTable from './PeopleTable.svelte';

  let { report }: { report: PeopleImportReport } = $props();
  const { created, updated, unchanged, preview, problems, problemCount, warnings } = $derived(report);
  const unseen = $derived(problemCount > 0 ? problemCount - problems.length : created + updated + unchanged - preview.length);
  const figure = (count: number): string => count.toLocaleString('en');
</script>

<div tabindex="-1" {@attach takeFocus}>
  {#if problemCount > 0}
    <Notice urgent text="The file has {counted(problemCount, 'problem')}, so nobody was imported. Correct it, save it and check again." />
  {:else}
    <p class="muted">{figure(created)} new, {figure(updated)} updated, {figure(unchanged)} unchanged. Nothing has been changed yet.</p>
  {/if}
</div>
<!-- svelte-ignore a11y_no_noninteractive_tabindex (the keyboard must be able to scroll it) -->
<div class="card list rows" role="group" aria-label={problemCount > 0 ? 'Problems' : 'Preview'} tabindex="0">
  {#each problems as { row, column, problem }, index (index)}
    <p class="small"><b>Row {row}, column <bdi>{column}</bdi>:</b> {problem}</p>
  {:else}
    <PeopleTable label="The first rows" people={preview} showsRates />
  {/each}
  {#if unseen > 0}<p class="small muted">and {figure(unseen)} more</p>{/if}
</div>
{#each warnings as warning, index (index)}<Notice tone="warn" text={warning} />{/each}

<style>
  .rows {
    max-height: 40vh;
    overflow-y: auto;
  }

  .rows > p {
    padding: 6px 12px;
  }

  b {
    font-weight: 550;
  }
</style>
