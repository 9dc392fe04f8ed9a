<script lang="ts">
  interface Props {
    name: string;
    label: string;
    value: string | undefined;
    help?: string;
    placeholder?: string;
    secret?: boolean;
    problem?: string;
  }

  let { name, label, value = $bindable(), help, placeholder, secret = false, problem }: Props = $props();
  const id = $props.id();
  const hint = $derived(problem ?? help);
</script>

<div class="stack">
  <label for={id}>{label}</label>
  <input
    class="input"
    {id}
    {name}
    {placeholder}
    type={secret ? 'password' : 'text'}
    autocomplete="off"
    autocapitalize="off"
    spellcheck="false"
    aria-invalid={problem !== undefined}
    aria-describedby={hint ? `${id}-hint` : undefined}
    bind:value
  />
  {#if hint}<p id="{id}-hint" class="small muted" class:problem>{hint}</p>{/if}
</div>

<style>
  div {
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
