<script lang="ts">
  import Page from '../../components/Page.svelte';
  import Segments from '../../components/Segments.svelte';
  import type { Choice } from '../../lib/choices';
  import AuditLog from './AuditLog.svelte';
  import Keys from './Keys.svelte';

  const VIEWS: Choice<'keys' | 'audit'>[] = [
    ['keys', 'Keys and devices'],
    ['audit', 'Audit log'],
  ];

  let view: 'keys' | 'audit' = $state('keys');
</script>

<Page title="Access" lead="The programs and devices that may use your accounts.">
  <Segments label="View" choices={VIEWS} bind:value={view} />
  {#if view === 'keys'}<Keys />{:else}<AuditLog />{/if}
</Page>
