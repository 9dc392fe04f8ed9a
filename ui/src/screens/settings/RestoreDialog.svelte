<script lang="ts">
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import Notice from '../../components/Notice.svelte';
  import Outcome from '../../components/Outcome.svelte';
  import PathField from '../../components/PathField.svelte';
  import TextField from '../../components/TextField.svelte';
  import { api } from '../../lib/api.generated';
  import { counted } from '../../lib/format';
  import type { TransferReport } from '../../lib/protocol.generated';
  import { store } from '../../lib/store.svelte';
  import { contentsOf } from './transfer';

  let { close }: { close: () => void } = $props();
  let [path, passphrase] = $state(['', '']);
  let report: TransferReport | undefined = $state.raw();
  const replace = $derived(store.accounts.length > 0);

  async function restore(): Promise<void> {
    report = await api.restore({ path: path.trim(), passphrase, replace });
  }
</script>

<Dialog title="Restore a backup" {close}>
  {#if report}
    <Outcome text="Restored {contentsOf(report)}." warnings={report.warnings} {close} />
  {:else}
    <Form submit={replace ? 'Replace and restore' : 'Restore'} danger={replace} work={restore} cancel={close}>
      <PathField label="Backup file" purpose="backup" bind:value={path} />
      <TextField name="passphrase" label="Its passphrase" secret required bind:value={passphrase} />
      {#if replace}
        <Notice tone="warn" text="The backup takes the place of the {counted(store.accounts.length, 'account')} here, synced items included." />
      {/if}
    </Form>
  {/if}
</Dialog>
