<!-- Turns webhooks on, moves them, or turns them off. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import Checkbox from '../../components/Checkbox.svelte';
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import TextField from '../../components/TextField.svelte';
  import { portProblem } from '../../lib/form';
  import type { WebhookSettings } from '../../lib/protocol.generated';
  import type { SettingsEditor } from '../settings/editor.svelte';

  let { saved, editor, close }: { saved: WebhookSettings; editor: SettingsEditor; close: () => void } = $props();
  const before = untrack(() => saved);
  const [, host = '127.0.0.1', savedPort = '8765'] = before.listen?.match(/^(.*):(\d+)$/) ?? [];
  let [publicUrl, port] = $state([before.publicUrl ?? '', savedPort]);
  let isOn = $state(true);

  async function save(): Promise<void> {
    const webhooks = isOn ? { listen: `${host}:${port.trim()}`, publicUrl: publicUrl.trim() || null } : { ...before, listen: null };
    await editor.save({ webhooks });
    close();
  }
</script>

<Dialog title="Receive webhooks" {close}>
  <Form submit="Save" work={save} cancel={close}>
    {#if before.listen}<Checkbox label="Webhooks are on" help="Subscriptions are kept while they are off." bind:checked={isOn} />{/if}
    {#if isOn}
      <TextField
        name="publicUrl"
        label="Public address"
        placeholder="https://hooks.example.com"
        help="That of a tunnel or server that forwards to the port below."
        required={!before.listen}
        bind:value={publicUrl}
      />
      <TextField name="port" label="Port on this computer" required problem={portProblem(port)} bind:value={port} />
    {/if}
  </Form>
</Dialog>
