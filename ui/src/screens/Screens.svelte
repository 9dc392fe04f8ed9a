<script lang="ts">
  import Loading from '../components/Loading.svelte';
  import type { Screen } from '../lib/navigation.svelte';
  import type { Status } from '../lib/protocol.generated';
  import { store } from '../lib/store.svelte';
  import AccessScreen from './access/AccessScreen.svelte';
  import AccountScreen from './account/AccountScreen.svelte';
  import AccountsScreen from './accounts/AccountsScreen.svelte';
  import ActivityScreen from './activity/ActivityScreen.svelte';
  import AddressScreen from './address/AddressScreen.svelte';
  import ConnectScreen from './connect/ConnectScreen.svelte';
  import GalleryScreen from './gallery/GalleryScreen.svelte';
  import NewProviderScreen from './gallery/NewProviderScreen.svelte';
  import PeopleScreen from './people/PeopleScreen.svelte';
  import SearchScreen from './search/SearchScreen.svelte';
  import { everyAccount, hosting } from './service/hosting';
  import ServiceScreen from './service/ServiceScreen.svelte';
  import SettingsScreen from './settings/SettingsScreen.svelte';
  import TodayScreen from './today/TodayScreen.svelte';
  import WebhooksScreen from './webhooks/WebhooksScreen.svelte';

  let { screen, status }: { screen: Screen; status: Status } = $props();

  const account = $derived(store.accounts.find(({ name }) => 'account' in screen && name === screen.account));
</script>

{#if screen.name === 'today'}
  <TodayScreen />
{:else if screen.name === 'search'}
  <SearchScreen account={screen.account} kind={screen.kind} />
{:else if screen.name === 'activity'}
  <ActivityScreen account={screen.account} />
{:else if screen.name === 'access'}
  <AccessScreen />
{:else if screen.name === 'webhooks'}
  <WebhooksScreen />
{:else if screen.name === 'people'}
  <PeopleScreen />
{:else if screen.name === 'settings'}
  <SettingsScreen {status} />
{:else if screen.name === 'newProvider'}
  <NewProviderScreen edits={screen.edits} />
{:else if screen.name === 'address'}
  <AddressScreen found={screen.found} feed={screen.feed} />
{:else if screen.name === 'connect'}
  <ConnectScreen providerId={screen.provider} />
{:else if screen.name === 'service'}
  <ServiceScreen id={screen.service} from={screen.from ?? 'gallery'} />
{:else if screen.name === 'reconnect' && account}
  <ConnectScreen providerId={account.provider} {account} scope={screen.scope} />
{:else if screen.name === 'account' && account}
  <AccountScreen {account} />
{:else if store.accounts.length === 0 && !hosting.value && !hosting.error}
  <Loading />
{:else if screen.name === 'gallery' || everyAccount().length === 0}
  <GalleryScreen address={screen.name === 'gallery' ? screen.address : undefined} />
{:else}
  <AccountsScreen />
{/if}
