<script lang="ts">
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import TextField from '../../components/TextField.svelte';
  import { api } from '../../lib/api.generated';
  import type { Subscription } from '../../lib/protocol.generated';
  import { toast } from '../../lib/toast.svelte';

  let { subscription, close }: { subscription: Subscription; close: () => void } = $props();
  let secret = $state('');

  async function replace(): Promise<void> {
    await api.addSubscription(subscription.account, { secret, replace: subscription.id });
    toast.show('The hook has its new secret.');
    close();
  }
</script>

<Dialog title="Change the signing secret" {close}>
  <Form submit="Replace" work={replace} cancel={close}>
    <TextField name="secret" label="Signing secret" help="The old one stops working. The URL stays." secret required bind:value={secret} />
  </Form>
</Dialog>
