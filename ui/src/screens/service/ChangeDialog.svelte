<!-- The inputs of an account that can be changed after it is made. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import { api } from '../../lib/api.generated';
  import type { Account, Service } from '../../lib/protocol.generated';
  import { toast } from '../../lib/toast.svelte';
  import DeclaredField from './DeclaredField.svelte';
  import { changesIn, type Typed } from './fields';

  let { service, account, close }: { service: Service; account: Account; close: () => void } = $props();
  const fields = untrack(() => service.inputs.filter(({ name }) => service.changeable.includes(name)));
  const typed: Typed = $state(untrack(() => Object.fromEntries(fields.map(({ name }) => [name, `${account.metadata[name] ?? ''}`]))));

  async function save(): Promise<void> {
    await api.patchIntegrationAccount(account.provider, account.id, { metadata: changesIn(fields, typed) });
    toast.show(`Saved ${account.name}.`);
    close();
  }
</script>

<Dialog title="Edit {account.name}" {close}>
  <Form submit="Save" work={save} cancel={close}>
    {#each fields as field (field.name)}<DeclaredField {field} bind:value={typed[field.name]} />{/each}
  </Form>
</Dialog>
