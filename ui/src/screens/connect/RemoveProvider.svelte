<script lang="ts">
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import { api } from '../../lib/api';
  import { navigation } from '../../lib/navigation.svelte';
  import type { Provider } from '../../lib/protocol.generated';

  let { provider }: { provider: Provider } = $props();
  let isAsking = $state(false);
  const close = (): void => void (isAsking = false);

  async function remove(): Promise<void> {
    await api.removeProvider(provider.id);
    navigation.go({ name: 'gallery' });
  }
</script>

<button class="button quiet" onclick={() => (isAsking = true)}>Remove provider…</button>
{#if isAsking}
  <Dialog title="Remove {provider.name}?" {close}>
    <p class="muted">This deletes its file, <code>{provider.id}.toml</code>, from Lanyard’s providers folder.</p>
    <Form submit="Remove" danger work={remove} cancel={close} />
  </Dialog>
{/if}
