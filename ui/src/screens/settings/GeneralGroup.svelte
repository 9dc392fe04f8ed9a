<script lang="ts">
  import Group from '../../components/Group.svelte';
  import Row from '../../components/Row.svelte';
  import Switch from '../../components/Switch.svelte';
  import { Live } from '../../lib/live.svelte';
  import { startAtLogin } from '../../lib/shell';
  import type { GroupProps } from './editor.svelte';
  import EmailDialog from './EmailDialog.svelte';

  let { settings, editor }: GroupProps = $props();
  let isEditingEmail = $state(false);
  const atLogin = new Live<boolean>();
  void atLogin.read(startAtLogin);
</script>

<Group title="General">
  <Row title="Start at login" help={atLogin.error ?? 'Lanyard starts in the tray, with no window.'}>
    <Switch label="Start at login" on={atLogin.value === true} set={(on) => atLogin.read(() => startAtLogin(on))} />
  </Row>
  <Row title="Notifications" help="Only when an account needs you.">
    <Switch label="Notifications" on={settings.desktopAlerts} set={(desktopAlerts) => editor.set({ desktopAlerts })} />
  </Row>
  <Row title="Email alerts" help={settings.email ? `Sent to ${settings.email.to}` : 'For when you are away from this computer.'}>
    {#if settings.email}<button class="button quiet" onclick={() => editor.set({ email: null })}>Turn off</button>{/if}
    <button class="button" onclick={() => (isEditingEmail = true)}>{settings.email ? 'Edit…' : 'Set up…'}</button>
  </Row>
</Group>
{#if isEditingEmail}<EmailDialog {settings} {editor} close={() => (isEditingEmail = false)} />{/if}
