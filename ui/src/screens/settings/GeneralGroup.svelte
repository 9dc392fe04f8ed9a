<script lang="ts">
  import Group from '../../components/Group.svelte';
  import Row from '../../components/Row.svelte';
  import Switch from '../../components/Switch.svelte';
  import { store } from '../../lib/store.svelte';
  import type { GroupProps } from './editor.svelte';
  import EmailDialog from './EmailDialog.svelte';
  import StartAtLogin from './StartAtLogin.svelte';

  let { settings, editor }: GroupProps = $props();
  let isEditingEmail = $state(false);
</script>

<Group title={store.pairedWith ? 'Alerts on the other computer' : 'General'}>
  {#if !store.pairedWith}<StartAtLogin />{/if}
  <Row title="Notifications" help="Only when an account needs you.">
    <Switch label="Notifications" on={settings.desktopAlerts} set={(desktopAlerts) => editor.set({ desktopAlerts })} />
  </Row>
  <Row title="Email alerts" help={settings.email ? `Sent to ${settings.email.to}` : 'For when you are away from this computer.'}>
    {#if settings.email}<button class="button quiet" onclick={() => editor.set({ email: null })}>Turn off</button>{/if}
    <button class="button" onclick={() => (isEditingEmail = true)}>{settings.email ? 'Edit…' : 'Set up…'}</button>
  </Row>
</Group>
{#if isEditingEmail}<EmailDialog {settings} {editor} close={() => (isEditingEmail = false)} />{/if}
