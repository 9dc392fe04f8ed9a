<script lang="ts">
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import Notice from '../../components/Notice.svelte';
  import Outcome from '../../components/Outcome.svelte';
  import PathField from '../../components/PathField.svelte';
  import TextField from '../../components/TextField.svelte';
  import { api } from '../../lib/api.generated';
  import { counted } from '../../lib/format';
  import type { ImportReport } from '../../lib/protocol.generated';
  import ImportPreview from './ImportPreview.svelte';

  let { close }: { close: () => void } = $props();
  let [path, key] = $state(['', '']);
  let report: ImportReport | undefined = $state.raw();
  let isOutdated = $state(false);

  const bad = $derived(report?.rows.filter(({ fate }) => fate === 'bad').length ?? 0);
  const changed = $derived(report?.rows.filter(({ fate }) => fate === 'created' || fate === 'updated').length ?? 0);
  const back = async (): Promise<void> => void ([report, isOutdated] = [undefined, false]);

  /** Bad rows are skipped only when the preview showed some, and the button said so. */
  async function send(dryRun: boolean): Promise<void> {
    const previewed = dryRun ? undefined : report?.preview;
    report = await api.import({ path: path.trim(), key: key || undefined, dryRun, skipBad: bad > 0, previewed });
    isOutdated = !dryRun && !report.imported;
  }
</script>

<Dialog title="Import accounts" {close}>
  {#if isOutdated}
    <Notice urgent tone="warn" text="The file or your accounts have changed, so nothing was imported. This is the new preview." />
  {/if}
  {#if report?.imported}
    <Outcome text="Imported {counted(changed, 'account')}." warnings={report.warnings} {close} />
  {:else if report && changed > 0}
    <Form submit="Import {counted(changed, 'account')}{bad ? `, skip ${bad}` : ''}" work={() => send(false)} cancel={close}>
      <ImportPreview {report} />
    </Form>
  {:else if report}
    <Form submit="Go back" work={back} cancel={close}><ImportPreview {report} /></Form>
  {:else}
    <Form submit="Preview" work={() => send(true)} cancel={close}>
      <PathField label="CSV or JSON file" purpose="import" bind:value={path} />
      <TextField name="key" label="Source key (optional)" secret help="Only if the tokens in the file are encrypted." bind:value={key} />
    </Form>
  {/if}
</Dialog>
