<script lang="ts">
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import Notice from '../../components/Notice.svelte';
  import Outcome from '../../components/Outcome.svelte';
  import PathField from '../../components/PathField.svelte';
  import TextField from '../../components/TextField.svelte';
  import { api } from '../../lib/api.generated';
  import { Live } from '../../lib/live.svelte';
  import type { TransferReport } from '../../lib/protocol.generated';
  import { contentsOf } from './transfer';

  let { close }: { close: () => void } = $props();
  let [path, passphrase] = $state(['', '']);
  let report: TransferReport | undefined = $state.raw();
  const holdings = new Live<string[]>();
  $effect(() => holdings.follow(api.getHoldings));
  const held = $derived(holdings.value ?? []);
  const replace = $derived(held.length > 0);
  const SETTINGS = 'The backup’s settings and custom providers take the place of yours.';

  async function restore(): Promise<void> {
    const named = held.join();
    holdings.value = await api.getHoldings();
    if (held.join() !== named) throw new Error('The vault has changed, so nothing was restored. Read what would be erased, and try again.');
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
        <Notice tone="warn" text="This erases what is here now: {held.join(', ')} and the audit log. {SETTINGS}" />
      {:else}
        <Notice tone="plain" text={SETTINGS} />
      {/if}
    </Form>
  {/if}
</Dialog>
