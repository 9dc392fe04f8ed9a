<script lang="ts">
  import { onMount } from 'svelte';
  import Avatar from '../../components/Avatar.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import Page from '../../components/Page.svelte';
  import { api } from '../../lib/api.generated';
  import { navigation } from '../../lib/navigation.svelte';
  import type { Account, Provider } from '../../lib/protocol.generated';
  import { store } from '../../lib/store.svelte';
  import { Task } from '../../lib/task.svelte';
  import Connected from './Connected.svelte';
  import ConnectForm from './ConnectForm.svelte';
  import { inputsFor, type Lender } from './form';
  import ProviderTools from './ProviderTools.svelte';
  import { SignInFlow } from './sign-in-flow.svelte';
  import Waiting from './Waiting.svelte';

  /** With an account, the sign-in repairs that account, and can ask for one more `scope`. */
  let { providerId, account, scope }: { providerId: string; account?: Account; scope?: string } = $props();

  let provider: Provider | undefined = $state.raw();
  let lender: Lender | undefined = $state.raw();
  const load = new Task();
  const flow = new SignInFlow(() => (scope ? [scope] : []));

  async function open(): Promise<void> {
    const wasAsked = navigation.takeArrival();
    provider = await api.getProvider(providerId);
    // Only the owner of the daemon's own computer may borrow a login there.
    if (store.pairedWith === null) lender = (await api.getLender(providerId).catch(() => null)) ?? undefined;
    const guide = provider.methods.find(({ method }) => method === account?.method);
    // Reconnecting takes one click when there is nothing to ask.
    if (wasAsked && account && guide && provider.enabled && inputsFor(provider, guide, account).main.length === 0) {
      void flow.start({ account: account.name, method: guide.method });
    }
  }

  // A server that would not register Lanyard now needs a client id, which the form must ask for.
  $effect(() => {
    if (flow.task.error) api.getProvider(providerId).then((fresh) => (provider = fresh), () => undefined);
  });

  onMount(() => {
    void load.run(open);
    const stopListening = store.listen((event) => flow.receive(event));
    return () => {
      stopListening();
      flow.close();
    };
  });

  const title = $derived(account ? `Reconnect ${account.name}` : `Connect ${provider?.name ?? ''}`);
  const lead = $derived(
    account
      ? `Sign in to ${account.providerName}${account.label ? ` as ${account.label}` : ''}. Its synced data stays.`
      : provider?.description,
  );
</script>

<Page {title} {lead} back={{ name: account ? 'accounts' : 'gallery' }}>
  {#snippet mark()}{#if provider}<Avatar provider={provider.id} name={provider.name} />{/if}{/snippet}
  <Notice urgent text={load.error} />
  {#if load.busy}
    <Loading />
  {:else if provider?.enabled}
    {#if flow.signIn?.account}
      <Connected account={flow.signIn.account} signIn={flow.signIn} {flow} />
    {:else if flow.signIn}
      <Waiting signIn={flow.signIn} providerName={provider.name} {flow} />
    {/if}
    <!-- Hidden and not removed, so that a failed sign-in loses nothing that was typed. -->
    {#if !flow.signIn?.account}
      <div hidden={flow.signIn !== null}><ConnectForm {provider} {account} {lender} {flow} /></div>
    {/if}
  {:else if provider}
    <Notice tone="warn" text={provider.problem ?? `${provider.name} is turned off.`} />
  {/if}
  {#if provider?.custom && !flow.signIn && !store.accounts.some((each) => each.provider === providerId)}
    <div><ProviderTools {provider} /></div>
  {/if}
</Page>
