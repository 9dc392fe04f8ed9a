<!-- What an admin can do about a service that is set up. -->
<script lang="ts">
  import Confirm from '../../components/Confirm.svelte';
  import Dialog from '../../components/Dialog.svelte';
  import Group from '../../components/Group.svelte';
  import Icon from '../../components/Icon.svelte';
  import Notice from '../../components/Notice.svelte';
  import Row from '../../components/Row.svelte';
  import { api } from '../../lib/api.generated';
  import { focusTitle } from '../../lib/focus';
  import type { Service } from '../../lib/protocol.generated';
  import { Task } from '../../lib/task.svelte';
  import { toast } from '../../lib/toast.svelte';
  import SetupForm from './SetupForm.svelte';

  let { service }: { service: Service } = $props();
  let dialog: 'settings' | 'remove' | null = $state(null);
  const close = (): void => void (dialog = null);
  const testing = new Task();

  async function test(): Promise<void> {
    const { id, name } = service;
    await api.testService(id);
    toast.show(`The connection to ${name} works.`);
  }

  function edit(): void {
    [dialog, testing.error] = ['settings', null];
  }

  async function remove(): Promise<void> {
    const { id, name } = service;
    await api.removeService(id);
    toast.show(`Removed ${name}.`);
    setTimeout(focusTitle);
  }
</script>

<Group title="Server">
  <Row title="Connection" help="Its credentials are kept in the vault.">
    <button class="button" aria-disabled={testing.busy} onclick={() => testing.run(test)}>
      {#if testing.busy}<Icon name="sync" size={14} spin />{/if}Test
    </button>
    <button class="button" onclick={edit}>Change…</button>
  </Row>
  {#if testing.error}<div class="problem"><Notice urgent text={testing.error} /></div>{/if}
  <Row title="Remove from Lanyard" help="The accounts stay on the server.">
    <button class="button danger" onclick={() => (dialog = 'remove')}>Remove…</button>
  </Row>
</Group>
{#if dialog === 'settings'}
  <Dialog title="{service.name} settings" {close}><SetupForm {service} {close} /></Dialog>
{:else if dialog === 'remove'}
  <Confirm title="Remove {service.name}?" submit="Remove" work={remove} {close}>
    This erases its settings, its credentials and Lanyard’s records of its accounts. The accounts stay on the server, and
    Lanyard can no longer suspend or delete them.
  </Confirm>
{/if}

<style>
  .problem {
    padding: 10px 16px;
  }
</style>
