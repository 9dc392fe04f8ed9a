<script lang="ts">
  import Notice from '../../components/Notice.svelte';
  import { takeFocus } from '../../lib/focus';
  import { counted } from '../../lib/format';
  import type { PeopleImportReport } from '../../lib/protocol.generated';
  import PeopleTable from './PeopleTable.svelte';
  import { differences } from './words';

  let { report, back }: { report: PeopleImportReport; back?: () => void } = $props();
  const { created, updated, unchanged, changes, columns, problems, problemCount, warnings } = $derived(report);
  const unseen = $derived(problemCount > 0 ? problemCount - problems.length : created + updated - changes.length);
  const added = $derived(changes.filter(({ before }) => !before).map(({ after }) => after));
  const ignored = $derived(columns.filter(({ usedAs }) => !usedAs).map(({ column }) => column));
  const figure = (count: number): string => count.toLocaleString('en');
</script>

<div class="row" tabindex="-1" {@attach takeFocus}>
  <div class="grow">
    {#if problemCount > 0}
      <Notice urgent text="The file has {counted(problemCount, 'problem')}, so nobody was imported. Correct it, save it and check again." />
    {:else}
      <p class="muted">{figure(created)} new, {figure(updated)} updated, {figure(unchanged)} unchanged. Nothing has been changed yet.</p>
    {/if}
  </div>
  {#if back}<button type="button" class="button quiet" onclick={back}>Back</button>{/if}
</div>
<!-- svelte-ignore a11y_no_noninteractive_tabindex (the keyboard must be able to scroll it) -->
<div class="card list rows" role="group" aria-label={problemCount > 0 ? 'Problems' : 'Preview'} tabindex="0">
  {#each problems as { row, column, problem }, index (index)}
    <p class="small"><b>Row {row}, column <bdi>{column}</bdi>:</b> {problem}</p>
  {/each}
  {#if warnings.length > 0}
    <div class="warnings stack">{#each warnings as warning, index (index)}<Notice tone="warn" text={warning} />{/each}</div>
  {/if}
  <details class="small">
    <summary>{counted(columns.length - ignored.length, 'column')} used. Ignored: <bdi>{ignored.join(', ') || 'none'}</bdi></summary>
    {#each columns as { column, usedAs } (column)}
      {#if usedAs}<p><bdi>{column}</bdi> <span class="muted">as {usedAs}</span></p>{/if}
    {/each}
  </details>
  {#if problemCount === 0}
    {#each changes as { before, after } (after.id)}
      {#if before}
        <div class="small">
          <p><b><bdi>{after.name}</bdi></b> <bdi class="muted">{after.email}</bdi></p>
          {#each differences(before, after) as { what, old, now } (what)}
            <p><span class="muted">{what} from</span> <bdi>{old}</bdi> <span class="muted">to</span> <bdi>{now}</bdi></p>
          {/each}
        </div>
      {/if}
    {/each}
    {#if added.length > 0}
      {#if updated > 0}<p class="small"><b>New people</b></p>{/if}
      <PeopleTable label="New people" people={added} showsRates />
    {/if}
  {/if}
  {#if unseen > 0}<p class="small muted">and {figure(unseen)} more</p>{/if}
</div>

<style>
  .rows {
    max-height: calc(100vh - 236px);
    overflow-wrap: anywhere;
    overflow-y: auto;
  }

  .rows > :is(p, div, details) {
    padding: 6px 12px;
  }

  .rows > .warnings {
    gap: 6px;
    padding: 6px;
  }

  b {
    font-weight: 550;
  }
</style>
