<script lang="ts">
  import { toast } from '../lib/toast.svelte';
  import Icon from './Icon.svelte';

  /** A `bare` one shows only its icon, for a list in which each line has one. */
  let { text, what, bare = false }: { text: string; what: string; bare?: boolean } = $props();

  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
      toast.show(bare ? `Copied ${text}` : `Copied the ${what}.`);
    } catch {
      toast.keep(`The clipboard is not available. Select and copy this: ${text}`);
    }
  }
</script>

<button type="button" class="button" class:quiet={bare} aria-label={bare ? `Copy ${what}` : undefined} onclick={copy}>
  <Icon name="copy" size={14} />{#if !bare}Copy {what}{/if}
</button>
