<script lang="ts">
  import { toast } from '../lib/toast.svelte';
  import Icon from './Icon.svelte';

  let { text, what }: { text: string; what: string } = $props();

  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
      toast.show(`Copied the ${what}.`);
    } catch {
      toast.keep(`The clipboard is not available. Select and copy this: ${text}`);
    }
  }
</script>

<button type="button" class="button" onclick={copy}><Icon name="copy" size={14} />Copy {what}</button>
