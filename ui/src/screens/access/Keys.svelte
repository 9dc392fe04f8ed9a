<script lang="ts">
  import CopyButton from '../../components/CopyButton.svelte';
  import Group from '../../components/Group.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import Row from '../../components/Row.svelte';
  import { api } from '../../lib/api.generated';
  import { Live } from '../../lib/live.svelte';
  import { hasSeveralOwners } from '../../lib/owners';
  import type { ApiKey } from '../../lib/protocol.generated';
  import { pairDevice } from '../../lib/shell';
  import { store } from '../../lib/store.svelte';
  import { Task } from '../../lib/task.svelte';
  import { SettingsEditor } from '../settings/editor.svelte';
  import AddressDialog from './AddressDialog.svelte';
  import KeyEntry from './KeyEntry.svelte';
  import NewKeyDialog from './NewKeyDialog.svelte';

  const keys = new Live<ApiKey[]>();
  // The daemon announces a change of keys as a reload.
  $effect(() => keys.follow(api.listGrants));
  let isCreating = $state(false);
  const pairing = new Task();
  const editor = new SettingsEditor();
  $effect(() => (store.pairedWith ? undefined : editor.live.follow(api.getSettings)));
  const listener = $derived(editor.live.value?.api);
  const whyNoAddress = $derived(listener?.listen ? `Lanyard cannot listen on ${listener.listen}.` : 'Off, so no key or device can connect.');
  let opening: 'keys' | 'pairing' | null = $state(null);

  function pair(): void {
    if (listener && !listener.url) opening = 'pairing';
    else void pairing.run(pairDevice);
  }

  const all = $derived(keys.value ?? []);
  const showsUser = $derived(hasSeveralOwners(store.accounts, all.map(({ user }) => user)));
</script>

<Notice urgent text={keys.error} />
{#if keys.value}
  <Group title="Keys">
    <Row title="Let a program in" help="For a container, a sandbox or a server. It gets only what you choose.">
      <button class="button" onclick={() => (isCreating = true)}>New key…</button>
    </Row>
    {#if listener}
      <Row title="Address" help={listener.url ?? whyNoAddress}>
        {#if listener.url}<CopyButton text={listener.url} what="address" />{/if}
        <button class="button" onclick={() => (opening = 'keys')}>{listener.listen ? 'Change…' : 'Turn on…'}</button>
      </Row>
    {/if}
    {#each all.filter(({ kind }) => kind === 'grant') as key (key.id)}<KeyEntry {key} {showsUser} />{/each}
  </Group>
  <Group title="Devices">
    <Row title="Use your accounts elsewhere" help="Another computer borrows the tokens, with no new sign-in.">
      <button class="button" aria-disabled={pairing.busy} onclick={pair}>Pair a device…</button>
    </Row>
    {#if pairing.error}<div class="problem"><Notice urgent tone="warn" text={pairing.error} /></div>{/if}
    {#each all.filter(({ kind }) => kind !== 'grant') as key (key.id)}<KeyEntry {key} {showsUser} />{/each}
  </Group>
  {#if !store.pairedWith}<p class="small muted">A program that runs as you on this computer needs no key.</p>{/if}
{:else if !keys.error}
  <Loading />
{/if}
{#if isCreating}<NewKeyDialog close={() => (isCreating = false)} />{/if}
{#if opening}<AddressDialog {editor} forPairing={opening === 'pairing'} close={() => (opening = null)} />{/if}

<style>
  .problem {
    padding: 10px 16px;
  }
</style>
