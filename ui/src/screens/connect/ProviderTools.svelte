<script lang="ts">
  import Confirm from '../../components/Confirm.svelte';
  import { api } from '../../lib/api.generated';
  import { navigation } from '../../lib/navigation.svelte';
  import type { Provider } from '../../lib/protocol.generated';

  let { provider }: { provider: Provider } = $props();
  let isAsking = $state(false);
  const close = (): void => void (isAsking = false);

  const remove = (): Promise<void> => navigation.goAfter(() => api.removeProvider(provider.id).then(() => ({ name: 'gallery' })));
</script>

<button class="button quiet" onclick={() => (isAsking = true)}>Remove provider…</button>
{#if isAsking}
  <Confirm title="Remove {provider.name}?" submit="Remove" work={remove} {close}>
    This deletes its file, <code>{provider.id}.toml</code>, from your providers folder.
  </Confirm>
{/if}
