<script lang="ts" generics="Value">
  import type { Choice } from '../lib/choices';

  let { label, choices, value = $bindable() }: { label: string; choices: Choice<Value>[]; value: Value } = $props();
  const name = $props.id();
</script>

<div class="row wrap" role="radiogroup" aria-label={label}>
  {#each choices as [choice, words] (choice)}
    <label class:chosen={choice === value}>
      <input type="radio" {name} checked={choice === value} onchange={() => (value = choice)} />
      {words}
    </label>
  {/each}
</div>

<style>
  div {
    align-self: flex-start;
    background: var(--hover);
    border-radius: 9px;
    gap: 2px;
    padding: 3px;
  }

  label {
    border-radius: 6px;
    color: var(--muted);
    font-size: 13px;
    font-weight: 550;
    padding: 4px 11px;
    position: relative;
  }

  .chosen {
    background: var(--surface);
    box-shadow: 0 0 0 1px var(--line-strong);
    color: var(--text);
  }

  /* The real control lies over its label, so the keyboard and its focus ring work as usual. */
  input {
    appearance: none;
    border-radius: inherit;
    cursor: pointer;
    height: 100%;
    inset: 0;
    position: absolute;
    width: 100%;
  }
</style>
