<!-- Ends a dialog whose work is done, with what the user should know. -->
<script lang="ts">
  import { takeFocus } from '../lib/focus';
  import Notice from './Notice.svelte';

  let { text, warnings, close }: { text: string; warnings: string[]; close: () => void } = $props();
</script>

<p role="status">{text}</p>
{#each warnings as warning, index (index)}<Notice tone="warn" text={warning} />{/each}
<button class="button primary" onclick={close} {@attach takeFocus}>Done</button>

<style>
  button {
    align-self: flex-end;
  }
</style>
