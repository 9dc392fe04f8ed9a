<!-- What there is to say about how an account is doing. A healthy one has nothing. -->
<script lang="ts">
  import Notice from '../../components/Notice.svelte';
  import { now } from '../../lib/clock';
  import type { Account } from '../../lib/protocol.generated';
  import { standingOf } from '../../lib/standing';
  import SyncProgress from './SyncProgress.svelte';
  import { troubleOf } from './trouble';

  const MANY_ITEMS = 100;

  let { account }: { account: Account } = $props();
  const { tone } = $derived(standingOf(account));
  const trouble = $derived(troubleOf(account, now()));
</script>

{#if trouble}<Notice {...trouble} tone={tone === 'good' ? 'plain' : tone} />{/if}
<!-- A routine sync is over too soon to be worth a jump of the list. -->
{#if account.syncProgress && (account.syncProgress.items >= MANY_ITEMS || !account.lastSyncAt)}
  <SyncProgress name={account.name} progress={account.syncProgress} />
{/if}
{#if account.backfill}
  <p class="small muted">{account.backfill.summary}</p>
{/if}
