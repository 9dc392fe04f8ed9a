<script lang="ts">
  import type { HTMLInputAttributes } from 'svelte/elements';
  import Icon from './Icon.svelte';

  let { label, value = $bindable(), ...rest }: { label: string; value: string } & HTMLInputAttributes = $props();
</script>

<span class="row grow">
  <Icon name="search" size={15} />
  <input class="input grow" placeholder={label} aria-label={label} autocomplete="off" spellcheck="false" {...rest} bind:value />
</span>

<style>
  span {
    position: relative;
  }

  span :global(svg) {
    color: var(--muted);
    left: 10px;
    pointer-events: none;
    position: absolute;
  }

  input {
    height: 32px;
    padding-left: 32px;
  }
</style>
