<script lang="ts" generics="Value">
  import type { Choice } from '../lib/choices';
  import Icon from './Icon.svelte';

  let { label, choices, value = $bindable() }: { label: string; choices: Choice<Value>[]; value: Value } = $props();
</script>

<span class="row">
  <select class="input truncate" aria-label={label} bind:value>
    {#each choices as [choice, words] (choice)}<option value={choice}>{words}</option>{/each}
  </select>
  <Icon name="down" size={14} />
</span>

<style>
  span {
    flex: none;
  }

  select {
    font-size: 13px;
    height: 32px;
    max-width: 170px;
    padding-right: 30px;
  }

  span :global(svg) {
    margin: 0 10px 0 -32px;
    pointer-events: none;
  }
</style>
