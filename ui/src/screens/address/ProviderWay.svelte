<!-- A provider's usual sign-in, which does not ask for what the address has told already. -->
<script lang="ts">
  import { onMount } from 'svelte';
  import Avatar from '../../components/Avatar.svelte';
  import Notice from '../../components/Notice.svelte';
  import { api } from '../../lib/api.generated';
  import type { FoundAccount, Provider, SignInRequest } from '../../lib/protocol.generated';
  import { store } from '../../lib/store.svelte';
  import { Task } from '../../lib/task.svelte';
  import Connected from '../connect/Connected.svelte';
  import ConnectForm from '../connect/ConnectForm.svelte';
  import { SignInFlow } from '../connect/sign-in-flow.svelte';
  import Waiting from '../connect/Waiting.svelte';

  let { account }: { account: FoundAccount } = $props();

  let provider: Provider | undefined = $state.raw();
  const load = new Task();
  const known = $derived(provider?.fields.filter(({ name }) => name in account.fields) ?? []);
  const asked = $derived(provider && { ...provider, fields: provider.fields.filter((field) => !known.includes(field)) });

  class FilledFlow extends SignInFlow {
    override start(request: SignInRequest, borrows?: boolean): Promise<void> {
      const used = known.filter(({ methods }) => methods.length === 0 || methods.some((each) => each === request.method));
      const fields = Object.fromEntries(used.map(({ name }) => [name, account.fields[name] ?? '']));
      return super.start({ name: account.name, ...request, fields: { ...fields, ...request.fields } }, borrows);
    }
  }
  const flow = new FilledFlow();

  $effect(() => store.listen((event) => flow.receive(event)));
  onMount(() => {
    void load.run(async () => (provider = await api.getProvider(account.provider)));
    return () => flow.close();
  });
</script>

<Notice urgent text={load.error ?? provider?.problem ?? null} />
{#if asked?.enabled}
  <div class="head row">
    <Avatar provider={asked.id} name={asked.name} />
    <div class="grow">
      <h2>{asked.name}</h2>
      <p class="small muted">{asked.description}</p>
      {#each known as { name, label } (name)}<p class="small">{label}: <strong>{account.fields[name]}</strong></p>{/each}
    </div>
  </div>
  {#if flow.signIn?.account}
    <Connected account={flow.signIn.account} signIn={flow.signIn} {flow} />
  {:else}
    {#if flow.signIn}<Waiting signIn={flow.signIn} providerName={asked.name} {flow} />{/if}
    <div hidden={flow.signIn !== null}><ConnectForm provider={asked} {flow} /></div>
  {/if}
{/if}

<style>
  .head {
    gap: 12px;
  }
</style>
