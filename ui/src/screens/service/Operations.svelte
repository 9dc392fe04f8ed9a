<script lang="ts">
  import Group from '../../components/Group.svelte';
  import Segments from '../../components/Segments.svelte';
  import type { Choice } from '../../lib/choices';
  import type { Service } from '../../lib/protocol.generated';
  import OperationForm from './OperationForm.svelte';

  let { service }: { service: Service } = $props();
  let picked: string | undefined = $state();
  const operation = $derived(service.operations.find(({ name }) => name === picked) ?? service.operations[0]);
  const choices = $derived(service.operations.map(({ name, label }): Choice<string> => [name, label]));
</script>

{#if operation}
  <Group title="Operations">
    <div class="stack">
      <Segments label="Operation" {choices} bind:value={() => operation.name, (name) => (picked = name)} />
      {#key operation.name}<OperationForm service={service.id} {operation} />{/key}
    </div>
  </Group>
{/if}

<style>
  div {
    padding: 14px 16px;
  }
</style>
