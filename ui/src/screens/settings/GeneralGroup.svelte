<script lang="ts">
  import Confirm from '../../components/Confirm.svelte';
  import Group from '../../components/Group.svelte';
  import Row from '../../components/Row.svelte';
  import Switch from '../../components/Switch.svelte';
  import { store } from '../../lib/store.svelte';
  import type { GroupProps } from './editor.svelte';
  import EmailDialog from './EmailDialog.svelte';
  import StartAtLogin from './StartAtLogin.svelte';

  let { settings, editor }: GroupProps = $props();
  let isEditingEmail = $state(false);
  let isErasing = $state(false);
  const isOn = $derived(settings.emailAlerts !== false);
  const emailState = $derived(
    !settings.email ? 'For when you are away from this computer.' : isOn ? `Sent to ${settings.email.to}` : 'Off. The server’s details are kept.',
  );

  async function erase(): Promise<void> {
    await editor.save({ email: null });
    isErasing = false;
  }
</script>

<Group title={store.pairedWith ? 'Alerts on the other computer' : 'General'}>
  {#if !store.pairedWith}<StartAtLogin />{/if}
  <Row title="Notifications" help="Only when an account needs you.">
    <Switch label="Notifications" on={settings.desktopAlerts} set={(desktopAlerts) => editor.set({ desktopAlerts })} />
  </Row>
  <Row title="Email alerts" help={emailState}>
    {#if settings.email}
      {#if !isOn}<button class="button quiet danger" onclick={() => (isErasing = true)}>Erase…</button>{/if}
      <button class="button quiet" onclick={() => editor.set({ emailAlerts: !isOn })}>{isOn ? 'Turn off' : 'Turn on'}</button>
    {/if}
    <button class="button" onclick={() => (isEditingEmail = true)}>{settings.email ? 'Edit…' : 'Set up…'}</button>
  </Row>
</Group>
{#if isEditingEmail}<EmailDialog {settings} {editor} close={() => (isEditingEmail = false)} />{/if}
{#if isErasing}
  <Confirm title="Erase the email settings?" submit="Erase" work={erase} close={() => (isErasing = false)}>
    Lanyard forgets the addresses, the server, the user name and the password.
  </Confirm>
{/if}
