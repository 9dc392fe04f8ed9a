<script lang="ts">
  import Copyable from '../../components/Copyable.svelte';
  import Dialog from '../../components/Dialog.svelte';
  import Facts from '../../components/Facts.svelte';
  import Entry from '../../components/Entry.svelte';
  import Form from '../../components/Form.svelte';
  import Notice from '../../components/Notice.svelte';
  import { api } from '../../lib/api.generated';
  import type { Subscription } from '../../lib/protocol.generated';
  import { Task } from '../../lib/task.svelte';
  import { toast } from '../../lib/toast.svelte';
  import SecretDialog from './SecretDialog.svelte';
  import { awaitsGreeting, greetingAdvice, refusalsOf, standingOf } from './words';

  let { subscription }: { subscription: Subscription } = $props();
  const { account, target } = $derived(subscription);
  const title = $derived(`${account} · ${target ?? 'made by hand'}`);
  const [words, tone] = $derived(standingOf(subscription));
  let isAsking = $state(false);
  let isChanging = $state(false);
  const close = (): void => void (isAsking = false);
  const revival = new Task();

  async function remove(): Promise<void> {
    const warning = await api.removeSubscription(account, subscription.id);
    close();
    if (warning) toast.keep(`Removed. ${warning}`);
    else toast.show('Removed the subscription.');
  }
</script>

<Entry {title}>
  {#snippet tools()}
    <span class="pill tone-{tone}">{words}</span>
    {#if subscription.state === 'off'}
      <button
        class="button quiet"
        aria-disabled={revival.busy}
        onclick={() => revival.run(() => api.addSubscription(account, { target: target ?? undefined }))}
      >
        Turn on
      </button>
    {:else}
      {#if target === null && !subscription.notListening}
        <button class="button quiet" onclick={() => (isChanging = true)}>Change secret…</button>
      {/if}
      <button class="button quiet danger" aria-label="Remove {title}" onclick={() => (isAsking = true)}>Remove…</button>
    {/if}
  {/snippet}
  {#if subscription.state !== 'off'}
    <Facts
      facts={[
        ['Expires', { time: subscription.expiresAt, otherwise: 'Never' }],
        ['Last event', { time: subscription.lastEventAt, otherwise: 'None yet' }],
      ]}
    />
    <Copyable text={subscription.url} what="URL" />
  {/if}
  <Notice text={revival.error ?? subscription.lastError} />
  <Notice tone="warn" text={refusalsOf(subscription)} />
  {#if isChanging}<SecretDialog {subscription} close={() => (isChanging = false)} />{/if}
  {#if awaitsGreeting(subscription)}<Notice tone="plain" text={greetingAdvice(account)} />{/if}
  {#if isAsking}
    <Dialog title="Remove this subscription?" {close}>
      <p class="muted">Changes to {target ?? account} will still arrive with each sync.</p>
      <Form submit="Remove" danger work={remove} cancel={close} />
    </Dialog>
  {/if}
</Entry>
