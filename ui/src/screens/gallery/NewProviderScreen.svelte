<script lang="ts">
  import { untrack } from 'svelte';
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
  import type { NewProvider, Provider } from '../../lib/protocol.generated';
  import { scopesIn } from '../connect/form';
  import { addressesOf, addressProblem, canBeExtended, kindOf, KINDS, USUAL_REDIRECT, type Address, type Kind } from './new-provider';

  const kinds = Object.entries(KINDS).map(([kind, { label }]) => [kind, label] as Choice<Kind>);

  let { edits }: { edits?: { id: string; form: NewProvider } } = $props();
  const before = untrack(() => edits?.form);

  let kind: Kind = $state(before ? kindOf(before) : 'issuer');
  let [name, clientId, scopes, parent] = $state([before?.name ?? '', before?.clientId ?? '', before?.scopes?.join(' ') ?? '', before?.extends ?? '']);
  let confidential = $state(before?.confidential ?? false);
  const typed: Partial<Record<Address['name'], string>> = $state(addressesOf(before));

  const providers = new Live<Provider[]>();
  $effect(() => providers.follow(api.listProviders));
  const parents: Choice<string>[] = $derived([
    ['', 'Choose…'],
    ...(providers.value ?? []).filter(canBeExtended).map((each): Choice<string> => [each.id, each.name]),
  ]);

  const redirect = $derived(
    kind === 'server' ? providers.value?.find(({ id }) => id === parent)?.methods.find(({ redirectUri }) => redirectUri)?.redirectUri : USUAL_REDIRECT,
  );

  async function save(): Promise<void> {
    if (kind === 'server' && !parent) throw new Error('Choose the provider that this server runs.');
    const addresses = Object.fromEntries(KINDS[kind].addresses.map((address) => [address.name, typed[address.name]]));
    const own = kind === 'server' ? { extends: parent } : { scopes: scopesIn(scopes), confidential };
    // A file may have more than the form shows for its kind.
    const provider = { ...(before && kindOf(before) === kind ? before : {}), name, clientId, ...addresses, ...own };
    const saving = (): Promise<Provider> => (edits ? api.changeProvider(edits.id, provider) : api.addProvider(provider));
    await navigation.goAfter(async () => ({ name: 'connect', provider: (await saving()).id }));
  }
</script>

<Page title={before ? `Edit ${before.name}` : 'Add a custom provider'} lead="Lanyard keeps its tokens fresh for your programs." back={{ name: 'gallery' }}>
  {#if store.pairedWith}<Notice tone="plain" text="Providers are kept on the other computer, and only its owner can add one." />{/if}
  <Notice urgent text={providers.error} />
  <div class="card panel">
    <Form submit={edits ? 'Save' : 'Add provider'} work={save}>
      <Segments label="Kind of provider" choices={kinds} bind:value={kind} />
      <p class="muted">{KINDS[kind].about}</p>
      {#if kind === 'server'}
        <div class="row">It runs <Select label="It runs" choices={parents} bind:value={parent} /></div>
      {/if}
      <TextField name="name" label="Name" required placeholder="Acme" bind:value={name} />
      {#each KINDS[kind].addresses as address (address.name)}
        <TextField {...address} problem={addressProblem(typed[address.name])} bind:value={typed[address.name]} />
      {/each}
      {#if redirect}<p class="small muted">Register your app there with the redirect address <code>{redirect}</code>.</p>{/if}
      <TextField name="clientId" label="Client ID (optional)" help="Without one, the first sign-in asks for it." bind:value={clientId} />
      {#if kind !== 'server'}
        <TextField name="scopes" label="Scopes (optional)" placeholder="openid email offline_access" bind:value={scopes} />
        <Checkbox label="The app has a client secret" help="The first sign-in asks for it." bind:checked={confidential} />
      {/if}
    </Form>
  </div>
</Page>
