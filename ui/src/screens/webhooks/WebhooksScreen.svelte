<script lang="ts">
  import Copyable from '../../components/Copyable.svelte';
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
  import AddDialog from './AddDialog.svelte';
  import Events from './Events.svelte';
  import SubscriptionEntry from './SubscriptionEntry.svelte';

  const CONFIG = '[webhooks]\nlisten = "127.0.0.1:8765"\npublic_url = "https://hooks.example.com"';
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
  const howToStart = $derived(
    `Put this in \`config.toml\`${store.pairedWith ? ' on the other computer' : ''}, with the address of a tunnel or server that forwards to that port.`,
  );
</script>

<Page title="Webhooks" lead={publicUrl ? `Providers announce their changes at ${hostOf(publicUrl)}.` : undefined}>
  {#snippet tools()}
    {#if publicUrl && store.accounts.length > 0}
      <button class="button" onclick={() => (isAdding = true)}><Icon name="plus" size={14} />Add…</button>
    {/if}
  {/snippet}
  <Notice urgent text={listed.error} />
  {#if listed.value && !publicUrl}
    <EmptyState icon="bolt" title="Webhooks are off" text="Changes arrive with each sync. Webhooks bring them in seconds. {howToStart}">
      <Copyable text={CONFIG} what="lines" />
      <button class="button" onclick={() => listed.read(api.listSubscriptions)}>Check again</button>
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
