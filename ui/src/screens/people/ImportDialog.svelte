<script lang="ts">
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import Notice from '../../components/Notice.svelte';
  import Outcome from '../../components/Outcome.svelte';
  import PathField from '../../components/PathField.svelte';
  import Select from '../../components/Select.svelte';
  import TextField from '../../components/TextField.svelte';
  import { api } from '../../lib/api.generated';
  import { takeFocus } from '../../lib/focus';
  import type { PeopleImport, PeopleImportReport } from '../../lib/protocol.generated';
  import { asApiError } from '../../lib/shell';
  import ImportPreview from './ImportPreview.svelte';
  import { ENCODINGS, headcount } from './words';

  let { close }: { close: () => void } = $props();
  let [path, currency, encoding] = $state(['', '', '']);
  let report: PeopleImportReport | undefined = $state.raw();
  /** Why the preview no longer holds. */
  let outdated: string | null = $state(null);
  const changed = $derived(report ? report.created + report.updated : 0);
  const file: Omit<PeopleImport, 'dryRun'> = $derived({ path: path.trim(), currency: currency.trim() || undefined, encoding: encoding || undefined });
  const back = (): void => void (report = undefined);

  async function preview(): Promise<void> {
    report = await api.importPeople({ ...file, dryRun: true });
    outdated = null;
  }

  async function apply(): Promise<void> {
    try {
      report = await api.importPeople({ ...file, dryRun: false, previewed: report?.previewId });
    } catch (failure) {
      const { code, message } = asApiError(failure);
      if (code !== 'conflict') throw failure;
      outdated = message;
    }
  }
</script>

<Dialog title="Import people" {close}>
  {#if !report}
    <Form submit="Preview" work={preview} cancel={close}>
      <p class="muted">It needs columns for name and email, and may have role, department, status, and an hourly rate or a salary. A blank cell keeps what is there.</p>
      <PathField label="CSV, TSV or xlsx file" purpose="import" bind:value={path} />
      <TextField name="currency" label="Currency (optional)" placeholder="Such as USD or EUR" help="For amounts that name none." bind:value={currency} />
      <div class="row">
        <p class="grow small muted">If names look wrong, choose the file’s encoding.</p>
        <Select label="Encoding" choices={ENCODINGS} bind:value={encoding} />
      </div>
    </Form>
  {:else if outdated}
    <Form submit="Preview again" work={preview} cancel={close}>
      <div tabindex="-1" {@attach takeFocus}><Notice urgent tone="warn" text={outdated} /></div>
    </Form>
  {:else if report.imported}
    <Outcome text="Imported {headcount(changed)}." warnings={report.warnings} {close} />
  {:else if report.problemCount > 0}
    <Form submit="Check again" work={preview} cancel={close}><ImportPreview {report} {back} /></Form>
  {:else if changed > 0}
    <Form submit="Import {headcount(changed)}" work={apply} cancel={close}><ImportPreview {report} {back} /></Form>
  {:else}
    <Form submit="Go back" work={async () => back()} cancel={close}><ImportPreview {report} /></Form>
  {/if}
</Dialog>
