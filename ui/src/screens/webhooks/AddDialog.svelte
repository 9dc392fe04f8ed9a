<script lang="ts">
  import Copyable from '../../components/Copyable.svelte';
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import Prose from '../../components/Prose.svelte';
  import Segments from '../../components/Segments.svelte';
  import Select from '../../components/Select.svelte';
  import TextField from '../../components/TextField.svelte';
  import { api } from '../../lib/api.generated';
  import { accountChoices, type Choice } from '../../lib/choices';
  import { takeFocus } from '../../lib/focus';
  import type { AddedSubscriptions } from '../../lib/protocol.generated';
  import { store } from '../../lib/store.svelte';
  import { toast } from '../../lib/toast.svelte';
  import { awaitsGreeting, greetingAdvice } from './words';

  type Way = 'automatic' | 'target' | 'secret';
  const WAYS: Choice<Way>[] = [
    ['automatic', 'Automatic'],
    ['target', 'A named target'],
    ['secret', 'By hand'],
  ];

  let { close }: { close: () => void } = $props();
  const accounts = accountChoices(store.accounts).slice(1);
  let account = $state(accounts[0]?.[0] ?? '');
  let way: Way = $state('automatic');
  let [target, secret] = $state(['', '']);
  let added: AddedSubscriptions | undefined = $state.raw();

  async function add(): Promise<void> {
    const reply = await api.addSubscription(account, { automatic: {}, target: { target }, secret: { secret } }[way]);
    secret = '';
    if (reply.instructions) return void (added = reply);
    toast.show(`Subscribed to changes in ${account}.`);
    close();
  }
</script>

<Dialog title={added ? 'Finish at the provider' : 'Add a webhook'} {close}>
  {#if added}
    {#if added.subscriptions.some(awaitsGreeting)}
      <p role="status"><Prose text={greetingAdvice(account)} /></p>
    {:else}
      <p role="status"><Prose text={added.instructions ?? ''} /></p>
      <Copyable text={added.url} what="URL" />
    {/if}
    <div class="row"><span class="grow"></span><button class="button primary" onclick={close} {@attach takeFocus}>Done</button></div>
  {:else}
    <Form submit="Add" work={add} cancel={close}>
      <div class="row wrap">
        <Select label="Account" choices={accounts} bind:value={account} />
        <Segments label="How" choices={WAYS} bind:value={way} />
      </div>
      {#if way === 'target'}
        <TextField name="target" label="Target" help="What to watch, such as the repository acme/app." required bind:value={target} />
      {:else if way === 'secret'}
        <TextField
          name="secret"
          label="Signing secret"
          help="For a hook that you make at the provider. You get its URL next."
          secret
          required
          bind:value={secret}
        />
      {:else}
        <p class="muted">Lanyard subscribes to all that the provider allows, and renews it.</p>
      {/if}
    </Form>
  {/if}
</Dialog>
