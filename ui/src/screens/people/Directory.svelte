<script lang="ts">
  import EmptyState from '../../components/EmptyState.svelte';
  import Icon from '../../components/Icon.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import SearchField from '../../components/SearchField.svelte';
  import Select from '../../components/Select.svelte';
  import { api } from '../../lib/api.generated';
  import type { Choice } from '../../lib/choices';
  import { Live } from '../../lib/live.svelte';
  import type { EmploymentStatus, People, PeopleQuery, Person } from '../../lib/protocol.generated';
  import { changesPeople } from './changes';
  import PeopleTable from './PeopleTable.svelte';
  import PersonDialog from './PersonDialog.svelte';
  import { headcount, STATUS_CHOICES } from './words';

  const PAGE_SIZE = 50;
  const STATUS_FILTERS: Choice<EmploymentStatus | ''>[] = [['', 'Any status'], ...STATUS_CHOICES];

  /** `whole` describes the directory before any filter. */
  let { whole }: { whole: People } = $props();
  let [text, role, department] = $state(['', '', '']);
  let status: EmploymentStatus | '' = $state('');
  let edited: Person | null = $state.raw(null);
  let filters: HTMLElement;

  const filter: PeopleQuery = $derived({
    q: text.trim() || undefined,
    role: role || undefined,
    department: department || undefined,
    status: status || undefined,
  });
  /** A new filter starts again at the first page. */
  let wanted = $derived({ ...filter, offset: 0, limit: PAGE_SIZE });

  const page = new Live<People & { offset: number }>();
  $effect(() => {
    const query = wanted;
    return page.follow(async () => ({ ...(await api.listPeople(query)), offset: query.offset }), changesPeople);
  });
  // Removals can take away the page that is being shown.
  $effect(() => {
    const { offset = 0, total = 0 } = page.value ?? {};
    if (offset > 0 && offset >= total && offset === wanted.offset) turnTo(Math.ceil(total / PAGE_SIZE - 1) * PAGE_SIZE);
  });

  function turnTo(offset: number): void {
    wanted = { ...wanted, offset: Math.max(offset, 0) };
    filters.scrollIntoView({ block: 'nearest' });
  }

  /** The chosen value stays on offer after its last holder has gone. */
  const choices = (all: string, values: string[], chosen: string): Choice<string>[] =>
    [...new Set(['', ...values, chosen])].map((value) => [value, value || all]);
</script>

<div class="filters row wrap" bind:this={filters}>
  <SearchField label="Name or email" bind:value={text} />
  <div class="row wrap">
    <Select label="Filter by role" choices={choices('All roles', whole.roles, role)} bind:value={role} />
    <Select label="Filter by department" choices={choices('All departments', whole.departments, department)} bind:value={department} />
    <Select label="Filter by status" choices={STATUS_FILTERS} bind:value={status} />
  </div>
</div>
<Notice urgent text={page.error} />
{#if page.value?.total}
  {@const { people, total, offset, showsRates } = page.value}
  {@const end = offset + people.length}
  {@const canEdit = showsRates && people.some(({ sourceId }) => sourceId === null)}
  <div class="card"><PeopleTable label="People" {people} {showsRates} edit={canEdit ? (person) => (edited = person) : undefined} /></div>
  <div class="row">
    <p class="grow small muted" role="status">
      {#if total > PAGE_SIZE}{(offset + 1).toLocaleString('en')} to {end.toLocaleString('en')} of{/if}
      {headcount(total)}
    </p>
    {#if total > PAGE_SIZE}
      <button class="button" aria-disabled={offset === 0} onclick={() => offset > 0 && turnTo(offset - PAGE_SIZE)}><Icon name="back" size={14} />Previous</button>
      <button class="button" aria-disabled={end >= total} onclick={() => end < total && turnTo(end)}>Next<Icon name="forward" size={14} /></button>
    {/if}
  </div>
{:else if page.value}
  <EmptyState icon="people" title="Nobody matches" text="Nobody in the directory fits these filters." />
{:else if !page.error}
  <Loading />
{/if}
{#if edited}<PersonDialog person={edited} close={() => (edited = null)} />{/if}

<style>
  .filters > :global(.grow) {
    min-width: 180px;
  }
</style>
