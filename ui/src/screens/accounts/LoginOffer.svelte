<!-- Asks once, when there is a real account to keep connected. -->
<script lang="ts">
  import Notice from '../../components/Notice.svelte';
  import { Live } from '../../lib/live.svelte';
  import { startAtLogin } from '../../lib/shell';
  import { store } from '../../lib/store.svelte';

  const DECLINED = 'declinedStartAtLogin';

  const atLogin = new Live<boolean>();
  let isDeclined = $state(localStorage.getItem(DECLINED) !== null);
  void atLogin.read(startAtLogin);

  function decline(): void {
    localStorage.setItem(DECLINED, '');
    isDeclined = true;
  }
</script>

{#if atLogin.value === false && !isDeclined && store.accounts.some(({ sandbox }) => !sandbox)}
  <div class="row">
    <p class="grow small muted">Lanyard keeps your accounts connected only while it runs.</p>
    <button class="button quiet" onclick={decline}>No, thanks</button>
    <button class="button" onclick={() => atLogin.read(() => startAtLogin(true))}>Start it at login</button>
  </div>
  <Notice urgent text={atLogin.error} />
{/if}
