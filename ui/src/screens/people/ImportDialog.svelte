<script lang="ts">
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import Outcome from '../../components/Outcome.svelte';
  import PathField from '../../components/PathField.svelte';
  import TextField from '../../components/TextField.svelte';
  import { api } from '../../lib/api.generated';
  import type { PeopleImportReport } from '../../lib/protocol.generated';
  import ImportPreview from './ImportPreview.svelte';
  import { headcount } from './words';

  let { close }: { close: () => void } = $props();
  let [path, currency] = $state(['', '']);
  let report: PeopleImportReport | undefined = $state.raw();
  const changed = $derived(report ? report.created + report.updated : 0);

  async function send(dryRun: boolean): Promise<void> {
    report = await api.importPeople({ path: path.trim(), currency: currency.trim() || undefined, dryRun });
  }
</script>

<Dialog title="Import people" {close}>
  {#if !report}
    <Form submit="Preview" work={() => send(true)} cancel={close}>
      <p class="muted">It needs columns for name and email, and may have role, department, status, and an hourly rate or a salary.</p>
      <PathField label="CSV, TSV or xlsx file" purpose="import" bind:value={path} />
      <TextField name="currency" label="Currency (optional)" placeholder="Such as USD or EUR" help="For amounts that name none." bind:value={currency} />
    </Form>
  {:else if report.imported}
    <Outcome text="Imported {headcount(changed)}." warnings={report.warnings} {close} />
  {:else if report.problemCount > 0}
    <Form submit="Check again" work={() => send(true)} cancel={close}><ImportPreview {report} /></Form>
  {:else if changed > 0}
    <Form submit="Import {headcount(changed)}" work={() => send(false)} cancel={close}><ImportPreview {report} /></Form>
  {:else}
    <Form submit="Go back" work={async () => (report = undefined)} cancel={close}><ImportPreview {report} /></Form>
  {/if}
</Dialog>
