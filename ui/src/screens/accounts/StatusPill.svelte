<script lang="ts">
  import Icon from '../../components/Icon.svelte';
  import type { Account } from '../../lib/protocol.generated';
  import { standingOf } from '../../lib/standing';

  let { account }: { account: Account } = $props();
  const { words, tone, icon } = $derived(standingOf(account));
</script>

<p class="pill row tone-{tone}" role="status"><Icon name={icon} size={13} />{words}</p>
