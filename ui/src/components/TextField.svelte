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
    /** For a key or a certificate. */
    lines?: boolean;
    /** Inside a `Form`, which then waits for a value. */
    required?: boolean;
    problem?: string;
    /** A button at the field's end. */
    children?: Snippet;
  }

  let { name, label, value = $bindable(), help, placeholder, secret, lines, required, problem, children }: Props = $props();
  const id = $props.id();
  const form = formState();
  const isMissing = $derived(required && form?.wasSubmitted && !(secret ? value : value?.trim()));
  const complaint = $derived(isMissing ? 'Fill this in to continue.' : problem);
  const hint = $derived(complaint ?? help);
  const shared = $derived({
    id,
    name,
    placeholder,
    autocomplete: 'off',
    autocapitalize: 'off',
    spellcheck: false,
    'aria-required': required,
    'aria-invalid': complaint !== undefined,
    'aria-describedby': hint ? `${id}-hint` : undefined,
  } as const);
</script>

<div class="stack">
  <label for={id}>{label}</label>
  <div class="row">
    {#if lines}
      <textarea class="input grow" class:secret rows="3" {...shared} bind:value></textarea>
    {:else}
      <input class="input grow" type={secret ? 'password' : 'text'} {...shared} bind:value />
    {/if}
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

  textarea {
    color: inherit;
    font: 12px/1.5 var(--mono);
    height: auto;
    padding-block: 7px;
    resize: vertical;
  }

  .secret {
    -webkit-text-security: disc;
  }

  .problem {
    color: var(--danger);
  }
</style>
