<script lang="ts">
  import { untrack } from 'svelte';
  import Dialog from '../../components/Dialog.svelte';
  import Form from '../../components/Form.svelte';
  import Select from '../../components/Select.svelte';
  import TextField from '../../components/TextField.svelte';
  import { api } from '../../lib/api.generated';
  import type { Choice } from '../../lib/choices';
  import { portProblem } from '../../lib/form';
  import type { MailSecurity } from '../../lib/protocol.generated';
  import { asApiError } from '../../lib/shell';
  import { toast } from '../../lib/toast.svelte';
  import type { GroupProps } from './editor.svelte';

  const SECURITIES: Choice<MailSecurity | null>[] = [
    [null, 'Automatic'],
    ['starttls', 'STARTTLS'],
    ['tls', 'TLS'],
    ['none', 'None'],
  ];

  let { settings, editor, close }: GroupProps & { close: () => void } = $props();
  const saved = untrack(() => settings.email);
  let [to, from, host, username] = $state([saved?.to ?? '', saved?.from ?? '', saved?.host ?? '', saved?.username ?? '']);
  let [port, password] = $state([String(saved?.port ?? ''), '']);
  let security = $state(saved?.security ?? null);

  const email = $derived({
    to,
    from,
    security,
    host: host.trim(),
    port: Number(port) || null,
    username: username.trim() || null,
  });
  // The daemon erases the password when the server or the user changes.
  const keepsPassword = $derived(
    settings.hasMailPassword && (['host', 'port', 'username'] as const).every((key) => settings.email?.[key] === email[key]),
  );

  async function save(): Promise<void> {
    await editor.save({ email, emailAlerts: true });
    if (password) await api.setMailPassword({ password });
    await editor.live.read(api.getSettings);
    await api.sendTestEmail().catch((failure: unknown) => {
      throw new Error(`Saved, but the test failed. ${asApiError(failure).message}`);
    });
    toast.show(`Saved. A test email is on its way to ${to}.`);
    close();
  }
</script>

<Dialog title="Email alerts" {close}>
  <Form submit="Save and send a test" work={save} cancel={close}>
    <div class="pair">
      <TextField name="to" label="Send to" required placeholder="you@example.com" bind:value={to} />
      <TextField name="from" label="From (optional)" bind:value={from} />
      <TextField name="host" label="SMTP server" required placeholder="smtp.example.com" bind:value={host} />
      <TextField name="port" label="Port (optional)" problem={portProblem(port)} bind:value={port} />
      <TextField name="username" label="User name (optional)" bind:value={username} />
      <TextField
        name="password"
        label="Password"
        secret
        required={email.username !== null && !keepsPassword}
        placeholder={keepsPassword ? 'Unchanged' : undefined}
        bind:value={password}
      />
    </div>
    <div class="row">Encryption <Select label="Encryption" choices={SECURITIES} bind:value={security} /></div>
  </Form>
</Dialog>

<style>
  .pair {
    display: grid;
    gap: 12px;
    grid-template-columns: repeat(2, minmax(0, 1fr));
  }
</style>
