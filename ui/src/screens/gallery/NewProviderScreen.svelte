<script lang="ts">
  import Checkbox from '../../components/Checkbox.svelte';
  import Form from '../../components/Form.svelte';
  import Notice from '../../components/Notice.svelte';
  import Page from '../../components/Page.svelte';
  import Segments from '../../components/Segments.svelte';
  import Select from '../../components/Select.svelte';
  import TextField from '../../components/TextField.svelte';
  import { api } from '../../lib/api.generated';
  import type { Choice } from '../../lib/choices';
  import { Live } from '../../lib/live.svelte';
  import { navigation } from '../../lib/navigation.svelte';
  import { store } from '../../lib/store.svelte';
  import type { Provider } from '../../lib/protocol.generated';
  import { scopesIn } from '../connect/form';
  import { addressProblem, KINDS, type Address, type Kind } from './new-provider';

  const kinds = Object.entries(KINDS).map(([kind, { label }]) => [kind, label] as Choice<Kind>);

  let kind: Kind = $state('issuer');
  let [name, clientId, scopes, parent] = $state(['', '', '', '']);
  let confidential = $state(false);
  const typed: Partial<Record<Address['name'], string>> = $state({});

  const providers = new Live<Provider[]>();
  $effect(() => providers.follow(api.listProviders));
  const parents: Choice<string>[] = $derived([
    ['', 'Choose…'],
    ...(providers.value ?? []).filter((each) => !each.custom && !each.sandbox).map((each): Choice<string> => [each.id, each.name]),
  ]);

  async function add(): Promise<void> {
    if (kind === 'server' && !parent) throw new Error('Choose the provider that this server runs.');
    const addresses = Object.fromEntries(KINDS[kind].addresses.map((address) => [address.name, typed[address.name]]));
    const own = kind === 'server' ? { extends: parent } : { scopes: scopesIn(scopes), confidential };
    const provider = { name, clientId, ...addresses, ...own };
    await navigation.goAfter(async () => ({ name: 'connect', provider: (await api.addProvider(provider)).id }));
  }
</script>

<Page title="Add a custom provider" lead="Lanyard keeps its tokens fresh for your programs." back={{ name: 'gallery' }}>
  {#if store.pairedWith}<Notice tone="plain" text="Providers are kept on the other computer, and only its owner can add one." />{/if}
  <Notice urgent text={providers.error} />
  <div class="card panel">
    <Form submit="Add provider" work={add}>
      <Segments label="Kind of provider" choices={kinds} bind:value={kind} />
      <p class="muted">{KINDS[kind].about}</p>
      {#if kind === 'server'}
        <div class="row">It runs <Select label="It runs" choices={parents} bind:value={parent} /></div>
      {/if}
      <TextField name="name" label="Name" required placeholder="Acme" bind:value={name} />
      {#each KINDS[kind].addresses as address (address.name)}
        <TextField {...address} problem={addressProblem(typed[address.name])} bind:value={typed[address.name]} />
      {/each}
      <TextField name="clientId" label="Client ID (optional)" help="Without one, the first sign-in asks for it." bind:value={clientId} />
      {#if kind !== 'server'}
        <TextField name="scopes" label="Scopes (optional)" placeholder="openid email offline_access" bind:value={scopes} />
        <Checkbox label="The app has a client secret" help="The first sign-in asks for it." bind:checked={confidential} />
      {/if}
    </Form>
  </div>
</Page>
