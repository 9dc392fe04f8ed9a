<script lang="ts">
  import type { Person } from '../../lib/protocol.generated';
  import { rateOf, sourceOf, STATUSES } from './words';

  interface Props {
    label: string;
    people: Person[];
    showsRates: boolean;
    edit?: (person: Person) => void;
  }

  let { label, people, showsRates, edit }: Props = $props();
</script>

{#snippet lines(first: string | null, second: string | null)}
  <p class="truncate" title={first}><bdi>{first}</bdi></p>
  <p class="truncate small muted" title={second}><bdi>{second}</bdi></p>
{/snippet}

<table aria-label={label}>
  <thead class="small muted">
    <tr>
      <th scope="col" class="name">Name</th>
      <th scope="col">Role, department</th>
      <th scope="col" class="status">Status</th>
      {#if showsRates}<th scope="col" class="rate">Hourly rate</th>{/if}
      {#if edit}<td class="tools"></td>{/if}
    </tr>
  </thead>
  <tbody>
    {#each people as person (person.id)}
      {@const rate = rateOf(person)}
      <tr>
        <th scope="row">{@render lines(person.name, person.email)}</th>
        <td>{@render lines(person.role, person.department)}</td>
        <td>{@render lines(STATUSES[person.employmentStatus], person.sourceId === null ? null : sourceOf(person))}</td>
        {#if showsRates}<td class="rate" class:muted={!rate}>{rate ?? 'Unknown'}</td>{/if}
        {#if edit}
          <td class="tools">
            {#if person.sourceId === null}
              <button class="button quiet" aria-label="Edit {person.name}" onclick={() => edit(person)}>Edit</button>
            {/if}
          </td>
        {/if}
      </tr>
    {/each}
  </tbody>
</table>

<style>
  table {
    border-collapse: collapse;
    font-size: 13px;
    table-layout: fixed;
    width: 100%;
  }

  th,
  td {
    font-weight: 550;
    padding: 6px 4px;
    text-align: start;
  }

  td,
  th .small {
    font-weight: 400;
  }

  tr > :first-child {
    padding-left: 12px;
  }

  tr > :last-child {
    padding-right: 12px;
  }

  tbody tr {
    border-top: 1px solid var(--line);
  }

  .name {
    width: 30%;
  }

  .status {
    width: 80px;
  }

  .rate {
    font-variant-numeric: tabular-nums;
    text-align: end;
    width: 96px;
  }

  td.tools {
    padding: 0 6px 0 0;
    text-align: end;
    width: 52px;
  }

  thead th {
    vertical-align: bottom;
  }
</style>
