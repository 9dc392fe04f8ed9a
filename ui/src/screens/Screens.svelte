<script lang="ts">
  import type { Screen } from '../lib/navigation.svelte';
  import { store } from '../lib/store.svelte';
  import AccountsScreen from './accounts/AccountsScreen.svelte';
  import ConnectScreen from './connect/ConnectScreen.svelte';
  import GalleryScreen from './gallery/GalleryScreen.svelte';
  import ItemsScreen from './items/ItemsScreen.svelte';

  let { screen }: { screen: Screen } = $props();

  const reconnected = $derived(
    screen.name === 'reconnect' ? store.accounts.find(({ name }) => name === screen.account) : undefined,
  );
</script>

{#if screen.name === 'items'}
  <ItemsScreen account={screen.account} />
{:else if screen.name === 'connect'}
  <ConnectScreen providerId={screen.provider} />
{:else if reconnected}
  <ConnectScreen providerId={reconnected.provider} account={reconnected} />
{:else if screen.name === 'gallery' || store.accounts.length === 0}
  <GalleryScreen />
{:else}
  <AccountsScreen />
{/if}
