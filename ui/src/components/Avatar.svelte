<script lang="ts">
  import { LOOKS } from '../lib/looks';
  import Icon from './Icon.svelte';

  let { provider, name }: { provider: string; name: string } = $props();

  const look = $derived(LOOKS.get(provider));
  const letters = $derived([...name]);
  const hue = $derived(letters.reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 360, 0));
</script>

<span style:--hue={hue} style:background={look?.[1]} class:drawn={look} aria-hidden="true">
  {#if look}<Icon name={look[0]} size={20} />{:else}{letters[0]?.toUpperCase()}{/if}
</span>

<style>
  span {
    background: hsl(var(--hue) 40% var(--avatar-fill));
    border-radius: 9px;
    color: hsl(var(--hue) 55% var(--avatar-ink));
    display: grid;
    flex: none;
    font-size: 16px;
    font-weight: 650;
    height: 38px;
    place-items: center;
    width: 38px;
  }

  .drawn {
    color: #fff;
  }
</style>
