<script lang="ts">
  import Confirm from '../../components/Confirm.svelte';
  import Notice from '../../components/Notice.svelte';
  import { api } from '../../lib/api.generated';
  import { navigation } from '../../lib/navigation.svelte';
  import type { Provider } from '../../lib/protocol.generated';
  import { Task } from '../../lib/task.svelte';

  let { provider }: { provider: Provider } = $props();
  let isAsking = $state(false);
  const close = (): void => void (isAsking = false);

  const remove = (): Promise<void> => navigation.goAfter(() => api.removeProvider(provider.id).then(() => ({ name: 'gallery' })));
  const task = new Task();
  const edit = (): Promise<void> =>
    navigation.goAfter(async () => ({ name: 'newProvider', edits: { id: provider.id, form: await api.getProviderForm(provider.id) } }));
</script>

<Notice urgent text={task.error} />
<button class="button quiet" onclick={() => task.run(edit)}>Edit provider…</button>
<button class="button quiet" onclick={() => (isAsking = true)}>Remove provider…</button>
{#if isAsking}
  <Confirm title="Remove {provider.name}?" submit="Remove" work={remove} {close}>
    This deletes its file, <code>{provider.id}.toml</code>, from your providers folder.
  </Confirm>
{/if}
