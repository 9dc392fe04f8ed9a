<script lang="ts">
  import EmptyState from '../../components/EmptyState.svelte';
  import Icon from '../../components/Icon.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import Page from '../../components/Page.svelte';
  import Segments from '../../components/Segments.svelte';
  import { api } from '../../lib/api.generated';
  import type { Choice } from '../../lib/choices';
  import { hostOf } from '../../lib/format';
  import { Live } from '../../lib/live.svelte';
  import type { Subscriptions } from '../../lib/protocol.generated';
  import { store } from '../../lib/store.svelte';
  import { SettingsEditor } from '../settings/editor.svelte';
  import AddDialog from './AddDialog.svelte';
  import Events from './Events.svelte';
  import ListenerDialog from './ListenerDialog.svelte';
  import SubscriptionEntry from './SubscriptionEntry.svelte';

  const VIEWS: Choice<boolean>[] = [
    [false, 'Subscriptions'],
    [true, 'Events'],
  ];

  const listed = new Live<Subscriptions>();
  $effect(() => listed.follow(api.listSubscriptions, ({ type }) => ['webhooksChanged', 'accountRemoved'].includes(type)));
  let showsEvents = $state(false);
  let isAdding = $state(false);

  const publicUrl = $derived(listed.value?.publicUrl);
  const subscriptions = $derived(listed.value?.subscriptions ?? []);
  const editor = new SettingsEditor();
  $effect(() => (store.pairedWith ? undefined : editor.live.follow(api.getSettings)));
  const listener = $derived(editor.live.value?.webhooks);
  let isSettingUp = $state(false);
  const whyUse = $derived(
    `Changes arrive with each sync. Webhooks bring them in seconds.${store.pairedWith ? ' Turn them on at the other computer.' : ''}`,
  );
</script>

<Page title="Webhooks" lead={publicUrl ? `Providers announce their changes at ${hostOf(publicUrl)}.` : undefined}>
  {#snippet tools()}
    {#if listener && (publicUrl || subscriptions.length > 0)}
      <button class="button" onclick={() => (isSettingUp = true)}>{publicUrl ? 'Address…' : 'Turn on…'}</button>
    {/if}
    {#if publicUrl && store.accounts.length > 0}
      <button class="button" onclick={() => (isAdding = true)}><Icon name="plus" size={14} />Add…</button>
    {/if}
  {/snippet}
  <Notice urgent text={listed.error} />
  {#if listed.value && !publicUrl && subscriptions.length > 0}
    <Notice tone="warn" text="Webhooks are off. {whyUse}" />
  {:else if listed.value && !publicUrl}
    <EmptyState icon="bolt" title="Webhooks are off" text={whyUse}>
      {#if listener}<button class="button primary" onclick={() => (isSettingUp = true)}>Turn on…</button>{/if}
    </EmptyState>
  {:else if !listed.value && !listed.error}
    <Loading />
  {/if}
  {#if publicUrl || subscriptions.length > 0}
    <Segments label="View" choices={VIEWS} bind:value={showsEvents} />
    {#if showsEvents}
      <Events />
    {:else if subscriptions.length > 0}
      <div class="card list">
        {#each subscriptions as subscription (subscription.id)}<SubscriptionEntry {subscription} />{/each}
      </div>
    {:else}
      <EmptyState icon="bolt" title="No subscriptions yet" text="Lanyard subscribes by itself where a provider allows it. Add the others here." />
    {/if}
  {/if}
</Page>
{#if isAdding}<AddDialog close={() => (isAdding = false)} />{/if}
{#if isSettingUp && listener}<ListenerDialog saved={listener} {editor} close={() => (isSettingUp = false)} />{/if}
