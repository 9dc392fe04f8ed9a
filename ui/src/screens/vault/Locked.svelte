<script lang="ts">
  import { onDestroy } from 'svelte';
  import EmptyState from '../../components/EmptyState.svelte';
  import Form from '../../components/Form.svelte';
  import PathField from '../../components/PathField.svelte';
  import TextField from '../../components/TextField.svelte';
  import { api } from '../../lib/api.generated';
  import { navigation } from '../../lib/navigation.svelte';
  import type { KeySource } from '../../lib/protocol.generated';
  import { asApiError } from '../../lib/shell';
  import ResetDialog from './ResetDialog.svelte';

  let { source, reason, mayBeLost }: { source: KeySource; reason: string | null; mayBeLost: boolean } = $props();

  let usesFile = $state(false);
  let passphrase = $state('');
  let keyFile = $state('');
  const asksPassphrase = $derived(source === 'passphrase');
  const text = $derived(asksPassphrase || !reason ? 'Nothing is refreshed or synced until you unlock it.' : reason);

  async function unlock(): Promise<void> {
    try {
      await api.unlockVault(asksPassphrase ? { passphrase } : usesFile ? { keyFile: keyFile.trim() } : {});
    } catch (failure) {
      // The reason is on screen already.
      throw asksPassphrase || asApiError(failure).code !== 'vault_locked' ? failure : 'The vault is still locked.';
    }
  }

  // A question that was left open must not come back at the next lock.
  onDestroy(() => navigation.screen.name === 'reset' && navigation.go({ name: 'accounts' }));

  const focusFirst = (area: HTMLElement): void => area.querySelector<HTMLElement>('input, button')?.focus();
</script>

<EmptyState level={1} icon="lock" title="Your vault is locked" {text}>
  {#key usesFile}
    <div class="way" {@attach focusFirst}>
      <Form submit="Unlock" work={unlock}>
        {#if asksPassphrase}
          <TextField name="passphrase" label="Passphrase" secret required bind:value={passphrase} />
        {:else if usesFile}
          <PathField label="Key file" purpose="key" bind:value={keyFile} />
        {/if}
      </Form>
    </div>
  {/key}
  <div class="row">
    {#if !asksPassphrase}
      <button class="button quiet" onclick={() => (usesFile = !usesFile)}>
        {usesFile ? 'Use the usual key' : 'Use a key file'}
      </button>
    {/if}
    {#if mayBeLost}
      <button class="button quiet" onclick={() => navigation.go({ name: 'reset' })}>
        {asksPassphrase ? 'Forgot the passphrase?' : 'Lost the key?'}
      </button>
    {/if}
  </div>
</EmptyState>
{#if navigation.screen.name === 'reset'}<ResetDialog close={() => navigation.go({ name: 'accounts' })} />{/if}

<style>
  .way {
    --buttons-at: center;
    width: 340px;
  }
</style>
