<!-- Puts the API on TCP, or takes it off. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import Segments from '../../components/Segments.svelte';
  import TextField from '../../components/TextField.svelte';
  import type { Choice } from '../../lib/choices';
  import { portProblem } from '../../lib/form';
  import type { SettingsEditor } from '../settings/editor.svelte';

  const [HERE, NETWORK, OFF] = ['127.0.0.1', '0.0.0.0', ''];
  const ABOUT: Record<string, string> = {
    [HERE]: 'For programs on this computer. Each needs a key.',
    [NETWORK]: 'Other devices can connect, always encrypted and with a key. Pairing needs this.',
    [OFF]: 'Keys and paired devices are kept, and cannot connect until you turn it on again.',
  };

  let { editor, forPairing, close }: { editor: SettingsEditor; forPairing: boolean; close: () => void } = $props();
  const [, savedHost, savedPort] = untrack(() => editor.live.value?.api?.listen?.match(/^(.*):(\d+)$/)) ?? [];
  let host = $state(savedHost ?? untrack(() => (forPairing ? NETWORK : HERE)));
  let port = $state(savedPort ?? '7823');
  const own: Choice<string>[] = savedHost && !(savedHost in ABOUT) ? [[savedHost, savedHost]] : [];
  const hosts: Choice<string>[] = [[HERE, 'This computer'], [NETWORK, 'My network'], ...own, [OFF, 'Off']];

  async function save(): Promise<void> {
    await editor.save({ api: { listen: host === OFF ? null : `${host}:${port.trim()}`, url: null } });
    close();
  }
</script>

<Dialog title="Who can connect" {close}>
  <Form submit="Save" work={save} cancel={close}>
    <Segments label="Who can connect" choices={hosts} bind:value={host} />
    <p class="small muted">{ABOUT[host] ?? 'Whoever reaches that address, with a key.'}</p>
    {#if host !== OFF}<TextField name="port" label="Port" required problem={portProblem(port)} bind:value={port} />{/if}
  </Form>
</Dialog>
