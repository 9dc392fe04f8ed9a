<script lang="ts">
  import { onMount, tick } from 'svelte';
  import EmptyState from '../../components/EmptyState.svelte';
  import Icon from '../../components/Icon.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import Page from '../../components/Page.svelte';
  import SearchField from '../../components/SearchField.svelte';
  import { api } from '../../lib/api.generated';
  import { navigation } from '../../lib/navigation.svelte';
  import type { Provider } from '../../lib/protocol.generated';
  import { store } from '../../lib/store.svelte';
  import { Task } from '../../lib/task.svelte';
  import AddressForm from '../address/AddressForm.svelte';
  import { looksLikeAddress } from '../address/look-up';
  import { everyAccount } from '../service/hosting';
  import ProviderTile from './ProviderTile.svelte';
  import SandboxOffer from './SandboxOffer.svelte';
  import { matching, shelved } from './shelves';

  let { address = '' }: { address?: string } = $props();

  const PURPOSE = 'Sign in once. Lanyard keeps your accounts connected and their data synced, all on this computer.';
  const ENCRYPTED = ' That data is stored encrypted, and can be read only while Lanyard is unlocked.';

  let providers: Provider[] = $state.raw([]);
  let search = $state('');
  let addressForm: AddressForm;
  let searchRow: HTMLElement | undefined = $state();
  const load = new Task();
  onMount(() => void load.run(async () => (providers = await api.listProviders())));

  const isFirstRun = $derived(everyAccount().length === 0);
  const wanted = $derived(search.trim());
  const found = $derived(matching(providers, wanted));
  const shelves = $derived(shelved(found.filter(({ sandbox }) => !sandbox)));
  const offersSandbox = $derived(providers.some(({ sandbox, enabled }) => sandbox && enabled));
  const isAddress = $derived(found.length === 0 && looksLikeAddress(search));

  // In a small window, what a search finds may be below the edge.
  $effect(() => {
    if (wanted) searchRow?.nextElementSibling?.querySelector('button')?.scrollIntoView({ block: 'nearest' });
  });

  function lookUpSearch(): void {
    [address, search] = [search, ''];
    void tick().then(addressForm.submit);
  }
</script>

<Page placesFocus title={isFirstRun ? 'Welcome to Lanyard' : 'Add an account'} lead={isFirstRun ? PURPOSE + (store.status?.mirror.encrypted ? ENCRYPTED : '') : undefined}>
  <AddressForm bind:address bind:this={addressForm} />
  {#if offersSandbox && isFirstRun}<SandboxOffer />{/if}
  {#if providers.length > 0}
    <h2>Or choose a provider</h2>
    <div class="row" bind:this={searchRow}>
      <SearchField label="Search providers" bind:value={search} onkeydown={({ key }) => key === 'Enter' && isAddress && lookUpSearch()} />
      <button class="button" onclick={() => navigation.go({ name: 'newProvider' })}>
        <Icon name="plus" size={14} />Custom provider
      </button>
    </div>
  {/if}
  <Notice urgent text={load.error} />
  {#if isAddress}
    <div class="card panel row" role="status">
      <p class="grow">That looks like an address. Lanyard can find out how to connect it.</p>
      <button class="button primary" onclick={lookUpSearch}>Look it up</button>
    </div>
  {:else}
    {#each shelves as { title, providers: tiles } (title)}
      <h3 class="small muted">{title}</h3>
      <ul aria-label={title}>
        {#each tiles as provider (provider.id)}<li><ProviderTile {provider} /></li>{/each}
      </ul>
    {/each}
  {/if}
  {#if offersSandbox && !isFirstRun}<SandboxOffer />{/if}
  {#if load.busy}
    <Loading />
  {:else if wanted && found.length === 0 && !isAddress}
    <EmptyState
      icon="plus"
      title="No provider matches"
      text="For mail and calendars, type your email address above. Any service that signs in with OAuth can be added as a custom provider."
    />
  {/if}
</Page>

<style>
  ul :global(button),
  .panel button {
    scroll-margin: 32px;
  }

  h2 {
    margin: 6px 0 -6px;
  }

  h3 {
    margin-bottom: -8px;
  }

  ul {
    display: grid;
    gap: 10px;
    grid-template-columns: repeat(auto-fill, minmax(230px, 1fr));
  }
</style>
