<!-- One of a service's fields, inside a `Form`. -->
<script lang="ts">
  import Checkbox from '../../components/Checkbox.svelte';
  import TextField from '../../components/TextField.svelte';
  import { forWindow } from '../../lib/advice';
  import { formState } from '../../lib/form';
  import type { Field } from '../../lib/protocol.generated';
  import { isSecret, ruleBroken } from './fields';

  interface Props {
    field: Field;
    value: string | null | undefined;
    /** It is a secret that the vault already holds. */
    isStored?: boolean;
    /** Shown at once. The field's own rule waits until the form is sent. */
    problem?: string;
  }

  let { field, value = $bindable(), isStored = false, problem }: Props = $props();
  const form = formState();
  const help = $derived(forWindow(field.help));
  const isErased = $derived(isStored && value === '');
  const storedNote = $derived(isErased ? 'Erased when you save' : 'Saved. Type to replace it');
</script>

{#if field.kind === 'switch'}
  <Checkbox label={field.label} {help} bind:checked={() => value === 'true', (isOn) => (value = `${isOn}`)} />
{:else}
  <TextField
    name={field.name}
    label={field.optional ? `${field.label} (optional)` : field.label}
    {help}
    placeholder={isStored ? storedNote : field.example}
    secret={isSecret(field)}
    lines={field.kind === 'lines' || field.kind === 'secretLines'}
    required={!field.optional && !isStored}
    problem={problem ?? (form?.wasSubmitted ? ruleBroken(field, value) : undefined)}
    bind:value={() => value ?? '', (text) => (value = isStored && !text?.trim() ? null : text)}
  >
    {#if isStored && field.optional}
      {@const verb = isErased ? 'Keep' : 'Erase'}
      <button type="button" class="button" aria-label="{verb} {field.label}" onclick={() => (value = isErased ? null : '')}>
        {verb}
      </button>
    {/if}
  </TextField>
{/if}
