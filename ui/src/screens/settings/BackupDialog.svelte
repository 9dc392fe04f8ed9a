<script lang="ts">
  import Checkbox from '../../components/Checkbox.svelte';
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import NewPassphrase from '../../components/NewPassphrase.svelte';
  import Outcome from '../../components/Outcome.svelte';
  import PathField from '../../components/PathField.svelte';
  import { MOVING } from '../../lib/advice';
  import type { TransferReport } from '../../lib/protocol.generated';
  import { backUp } from '../../lib/shell';
  import { contentsOf } from './transfer';

  let { close }: { close: () => void } = $props();
  let [path, passphrase] = $state(['', '']);
  let pause = $state(false);
  let report: TransferReport | undefined = $state.raw();

  async function write(): Promise<void> {
    report = await backUp({ path: path.trim(), passphrase, pause });
  }
</script>

<Dialog title="Back up" {close}>
  {#if report}
    <Outcome text="Saved {contentsOf(report)} in {path}." warnings={report.warnings} {close} />
  {:else}
    <Form submit="Back up" work={write} cancel={close}>
      <PathField label="Save as" purpose="newBackup" bind:value={path} />
      <NewPassphrase bind:value={passphrase} />
      <Checkbox label={MOVING} help="Pauses every account here, so the tokens in the file stay valid." bind:checked={pause} />
    </Form>
  {/if}
</Dialog>
