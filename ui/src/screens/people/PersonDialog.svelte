<!-- Adds someone, or with a `person` edits or removes them. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import Select from '../../components/Select.svelte';
  import TextField from '../../components/TextField.svelte';
  import { api } from '../../lib/api.generated';
  import { focusTitle, takeFocus } from '../../lib/focus';
  import type { Person, PersonInput } from '../../lib/protocol.generated';
  import { toast } from '../../lib/toast.svelte';
  import { centsOf, STATUS_CHOICES } from './words';

  let { person, close }: { person?: Person; close: () => void } = $props();
  const before = untrack(() => person);
  const oldCents = before?.hourlyRateCents ?? null;
  const typed = $state({
    name: before?.name ?? '',
    email: before?.email ?? '',
    role: before?.role ?? '',
    department: before?.department ?? '',
    rate: oldCents === null ? '' : (oldCents / 100).toFixed(2),
    currency: before?.currency ?? '',
    status: before?.employmentStatus ?? 'fullTime',
  });
  let isRemoving = $state(false);

  /** An import may have left gaps, and an edit need not fill them. */
  const needs = (field: keyof Person): boolean => !before || before[field] !== null;
  const given = (text: string): string | undefined => text.trim() || undefined;

  async function save(): Promise<void> {
    const hourlyRateCents = given(typed.rate) === undefined ? undefined : centsOf(typed.rate);
    if (hourlyRateCents === null) throw new Error('Write the hourly rate as a plain amount, such as 50 or 62.50.');
    const input: PersonInput = {
      name: given(typed.name),
      email: given(typed.email),
      role: given(typed.role),
      department: given(typed.department),
      hourlyRateCents,
      currency: given(typed.currency),
      employmentStatus: typed.status,
    };
    const { name } = await (before ? api.changePerson(String(before.id), input) : api.addPerson(input));
    toast.show(`${before ? 'Saved' : 'Added'} ${name}.`);
    close();
  }

  async function remove({ id, name }: Person): Promise<void> {
    await api.removePerson(String(id));
    toast.show(`Removed ${name}.`);
    close();
    setTimeout(focusTitle);
  }
</script>

<Dialog title={before ? (isRemoving ? `Remove ${before.name}?` : `Edit ${before.name}`) : 'Add a person'} {close}>
  {#if before && isRemoving}
    <p class="muted" tabindex="-1" {@attach takeFocus}>Their rate is erased, and no longer counts in the cost of any meeting, past ones too.</p>
    <Form submit="Remove" danger work={() => remove(before)} cancel={close} />
  {:else}
    <Form submit={before ? 'Save' : 'Add'} work={save} cancel={close}>
      <div class="fields">
        <TextField name="name" label="Name" required bind:value={typed.name} />
        <TextField name="email" label="Email" required bind:value={typed.email} />
        <TextField name="role" label="Role" required={needs('role')} bind:value={typed.role} />
        <TextField name="department" label="Department" required={needs('department')} bind:value={typed.department} />
        <TextField name="rate" label="Hourly rate" required={needs('hourlyRateCents')} placeholder={before && 'Unknown'} bind:value={typed.rate} />
        <TextField name="currency" label="Currency (optional)" placeholder="Such as USD or EUR" bind:value={typed.currency} />
      </div>
      <div class="row">
        <Select label="Status" choices={STATUS_CHOICES} bind:value={typed.status} />
        <span class="grow"></span>
        {#if before}<button type="button" class="button quiet danger" onclick={() => (isRemoving = true)}>Remove…</button>{/if}
      </div>
    </Form>
  {/if}
</Dialog>

<style>
  .fields {
    display: grid;
    gap: 12px;
    grid-template-columns: repeat(2, minmax(0, 1fr));
  }
</style>
