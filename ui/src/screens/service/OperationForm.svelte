<script lang="ts">
  import Form from '../../components/Form.svelte';
  import { api } from '../../lib/api.generated';
  import type { Operation } from '../../lib/protocol.generated';
  import DeclaredField from './DeclaredField.svelte';
  import { changesIn, type ResultRow, type Typed } from './fields';
  import ResultTable from './ResultTable.svelte';

  let { service, operation }: { service: string; operation: Operation } = $props();
  const typed: Typed = $state({});
  let rows: ResultRow[] | null = $state.raw(null);

  async function run(): Promise<void> {
    rows = null;
    rows = await api.runOperation(service, operation.name, changesIn(operation.inputs, typed));
  }
</script>

<Form submit="Run" work={run}>
  {#each operation.inputs as field (field.name)}<DeclaredField {field} bind:value={typed[field.name]} />{/each}
</Form>
{#if rows}<ResultTable label={operation.label} columns={operation.columns} {rows} />{/if}
