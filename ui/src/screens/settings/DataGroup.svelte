<script lang="ts">
  import type { Component } from 'svelte';
  import Group from '../../components/Group.svelte';
  import Row from '../../components/Row.svelte';
  import { navigation } from '../../lib/navigation.svelte';
  import BackupDialog from './BackupDialog.svelte';
  import ImportDialog from './ImportDialog.svelte';
  import RestoreDialog from './RestoreDialog.svelte';

  let Open: Component<{ close: () => void }> | null = $state.raw(null);
</script>

<Group title="Your data">
  <Row title="Backup" help="Accounts, synced items and settings, in one encrypted file.">
    <button class="button" onclick={() => (Open = RestoreDialog)}>Restore…</button>
    <button class="button" onclick={() => (Open = BackupDialog)}>Back up…</button>
  </Row>
  <Row title="Import" help="Bring accounts from another token store’s CSV or JSON export.">
    <button class="button" onclick={() => (Open = ImportDialog)}>Import…</button>
  </Row>
  <Row title="People" help="A directory of your colleagues, to see what meetings cost.">
    <button class="button" onclick={() => navigation.go({ name: 'people' })}>Open People</button>
  </Row>
</Group>
{#if Open}<Open close={() => (Open = null)} />{/if}
