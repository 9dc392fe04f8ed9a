<script lang="ts">
  import type { Snippet } from 'svelte';
  import { formState } from '../lib/form';

  interface Props {
    name: string;
    label: string;
    value: string | undefined;
    help?: string;
    placeholder?: string;
    secret?: boolean;
    /** Inside a `Form`, which then waits for a value. */
    required?: boolean;
    problem?: string;
    /** A button at the field's end. */
    children?: Snippet;
  }

  let { name, label, value = $bindable(), help, placeholder, secret, required, problem, children }: Props = $props();
  const id = $props.id();
  const form = formState();
  const isMissing = $derived(required && form?.wasSubmitted && !(secret ? value : value?.trim()));
  const complaint = $derived(isMissing ? 'Fill this in to continue.' : problem);
  const hint = $derived(complaint ?? help);
</script>

<div class="stack">
  <label for={id}>{label}</label>
  <div class="row">
    <input
      class="input grow"
      {id}
      {name}
      {placeholder}
      type={secret ? 'password' : 'text'}
      autocomplete="off"
      autocapitalize="off"
      spellcheck="false"
      aria-required={required}
      aria-invalid={complaint !== undefined}
      aria-describedby={hint ? `${id}-hint` : undefined}
      bind:value
    />
    {@render children?.()}
  </div>
  {#if hint}<p id="{id}-hint" class="small muted" class:problem={complaint}>{hint}</p>{/if}
</div>

<style>
  .stack {
    gap: 4px;
  }

  label {
    font-size: 13px;
    font-weight: 550;
  }

  .problem {
    color: var(--danger);
  }
</style>
