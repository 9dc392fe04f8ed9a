<script lang="ts">
  import Avatar from '../../components/Avatar.svelte';
  import { navigation } from '../../lib/navigation.svelte';
  import type { Provider } from '../../lib/protocol.generated';

  let { provider }: { provider: Provider } = $props();
  const { id, hosted } = $derived(provider);
  const open = (): void => navigation.go(hosted ? { name: 'service', service: id } : { name: 'connect', provider: id });
</script>

<button class="card" onclick={open}>
  <Avatar provider={provider.id} name={provider.name} />
  <span class="grow">
    <span class="row">
      <strong class="truncate">{provider.name}</strong>
      {#if provider.custom}<span class="tag">Custom</span>{/if}
    </span>
    {#if hosted && !provider.enabled}
      <span class="about small muted"><strong>Not set up.</strong> {provider.description}</span>
    {:else if provider.enabled}
      <span class="about small muted">{provider.description || 'Keeps its tokens fresh for your programs.'}</span>
    {:else}
      <span class="about small off">Turned off by a fault in its settings.</span>
    {/if}
  </span>
</button>

<style>
  button {
    align-items: center;
    display: flex;
    gap: 12px;
    height: 100%;
    padding: 12px;
    width: 100%;
  }

  button:hover {
    border-color: var(--accent);
  }

  strong {
    font-weight: 600;
  }

  .about {
    -webkit-box-orient: vertical;
    -webkit-line-clamp: 2;
    display: -webkit-box;
    line-clamp: 2;
    overflow: hidden;
  }

  .off {
    color: var(--warn);
  }
</style>
