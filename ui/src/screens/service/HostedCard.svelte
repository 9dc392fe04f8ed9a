<script lang="ts">
  import CopyButton from '../../components/CopyButton.svelte';
  import Notice from '../../components/Notice.svelte';
  import type { Screen } from '../../lib/navigation.svelte';
  import type { Account } from '../../lib/protocol.generated';
  import { standingOf } from '../../lib/standing';
  import AccountCard from '../accounts/AccountCard.svelte';
  import HostedTools from './HostedTools.svelte';
  import { exists, serviceWith } from './hosting';

  let { account, showsOwner, opens }: { account: Account; showsOwner: boolean; opens?: Screen } = $props();
  const service = $derived(serviceWith(account.provider));
  const instructions = $derived((exists(account) && account.hosting?.instructions) || []);
  const { tone } = $derived(standingOf(account));
  const trouble = $derived(
    account.hosting?.pending
      ? `${account.lastError?.replace(/ Try again [^.]*\.$/, '') ?? ''} Lanyard keeps trying by itself.`
      : account.lastError,
  );
</script>

<AccountCard {account} {showsOwner} {opens}>
  <Notice text={trouble} tone={tone === 'good' ? 'plain' : tone} />
  {#if instructions.length > 0}
    <dl>
      {#each instructions as { label, value } (label)}
        <dt class="small muted">{label}</dt>
        <dd class="row"><code class="grow">{value}</code><CopyButton bare text={value} what={label} /></dd>
      {/each}
    </dl>
  {/if}
  {#if service}<HostedTools {service} {account} />{/if}
</AccountCard>

<style>
  dl {
    align-items: center;
    background: var(--hover);
    border-radius: 8px;
    column-gap: 16px;
    display: grid;
    grid-template-columns: minmax(76px, max-content) 1fr;
    padding: 4px 4px 4px 12px;
  }
</style>
