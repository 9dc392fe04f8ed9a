<script lang="ts">
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import Group from '../../components/Group.svelte';
  import PathField from '../../components/PathField.svelte';
  import Row from '../../components/Row.svelte';
  import TextField from '../../components/TextField.svelte';
  import { toast } from '../../lib/toast.svelte';
  import type { GroupProps } from './editor.svelte';

  let { settings, editor }: GroupProps = $props();

  let typed: { proxy: string; noProxy: string; caCertificate: string } | null = $state(null);
  const saved = $derived(settings.network);
  const summary = $derived(
    [saved?.proxy && `Through ${saved.proxy}.`, saved?.caCertificate && 'A certificate of yours is trusted.'].filter(Boolean).join(' '),
  );

  function open(): void {
    typed = { proxy: saved?.proxy ?? '', noProxy: saved?.noProxy ?? '', caCertificate: saved?.caCertificate ?? '' };
  }

  const close = (): null => (typed = null);

  async function save(): Promise<void> {
    if (!typed) return;
    const { proxy, noProxy, caCertificate } = typed;
    await editor.save({ network: { proxy: proxy || null, noProxy: noProxy || null, caCertificate: caCertificate || null } });
    toast.show('The network settings are saved.');
    close();
  }
</script>

<Group title="Network">
  <Row title="Proxy and certificate" help={summary || 'For a company network, or a server of your own.'}>
    <button class="button" onclick={open}>Network settings…</button>
  </Row>
</Group>

{#if typed}
  <Dialog title="Network settings" {close}>
    <Form submit="Save" work={save} cancel={close}>
      <TextField
        name="proxy"
        label="Proxy"
        placeholder="http://proxy.example:8080"
        help="HTTP or SOCKS. For a login, write http://user:password@host:port."
        bind:value={typed.proxy}
      />
      <TextField name="noProxy" label="Hosts that skip the proxy" placeholder="git.example, .internal" bind:value={typed.noProxy} />
      <PathField
        label="Certificate to trust"
        purpose="certificate"
        required={false}
        help="Your company’s authority, or a server’s own certificate."
        bind:value={typed.caCertificate}
      />
    </Form>
  </Dialog>
{/if}
