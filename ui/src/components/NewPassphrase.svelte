<script lang="ts">
  import { formState } from '../lib/form';
  import TextField from './TextField.svelte';

  /** `SHORTEST_PASSPHRASE` in crates/protocol. */
  const SHORTEST = 8;

  let { value = $bindable() }: { value: string } = $props();
  let repeated = $state('');
  const form = formState();

  const isShort = $derived(form?.wasSubmitted && [...value].length < SHORTEST);
  const differs = $derived(form?.wasSubmitted ? repeated !== value : !value.startsWith(repeated));
</script>

<TextField
  name="passphrase"
  label="Passphrase"
  secret
  required
  help="Several words are best. Nobody can recover it for you."
  problem={isShort ? `Use at least ${SHORTEST} characters.` : undefined}
  bind:value
/>
<TextField
  name="repeated"
  label="Passphrase again"
  secret
  required
  problem={differs ? 'The two are not the same.' : undefined}
  bind:value={repeated}
/>
