<script lang="ts">
  import Icon from './Icon.svelte';

  let { name, sandbox = false }: { name: string; sandbox?: boolean } = $props();

  const letters = $derived([...name]);
  const hue = $derived(letters.reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 360, 0));
</script>

<span style:--hue={hue} aria-hidden="true">
  {#if sandbox}<Icon name="flask" size={18} />{:else}{letters[0]?.toUpperCase()}{/if}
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
</style>
