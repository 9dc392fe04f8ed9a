<script lang="ts">
  import Row from '../../components/Row.svelte';
  import Switch from '../../components/Switch.svelte';
  import { Live } from '../../lib/live.svelte';
  import { quit, startAtLogin } from '../../lib/shell';

  const atLogin = new Live<boolean>();
  void atLogin.read(startAtLogin);
</script>

<Row title="Start at login" help={atLogin.error ?? 'Lanyard starts in the tray, with no window.'}>
  <Switch label="Start at login" on={atLogin.value === true} set={(on) => atLogin.read(() => startAtLogin(on))} />
</Row>
<Row title="Quit" help="Closes the window and the tray icon. Your accounts stay connected in the background.">
  <button class="button" onclick={quit}>Quit Lanyard</button>
</Row>
