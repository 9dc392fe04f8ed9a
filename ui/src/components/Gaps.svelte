<!-- Names the accounts whose items may be missing or out of date. -->
<script lang="ts">
  import { now } from '../lib/clock';
  import { gapsIn } from '../lib/gaps';
  import type { Account } from '../lib/protocol.generated';
  import Notice from './Notice.svelte';

  const MOST_SHOWN = 2;

  let { accounts }: { accounts: Account[] } = $props();
  const gaps = $derived(gapsIn(accounts, now()));
</script>

<Notice tone="plain" text={gaps.slice(0, MOST_SHOWN).join(' ')} detail={gaps.slice(MOST_SHOWN).join('\n')} />
