<script lang="ts">
  import Avatar from '../../components/Avatar.svelte';
  import Group from '../../components/Group.svelte';
  import Notice from '../../components/Notice.svelte';
  import Page from '../../components/Page.svelte';
  import Permissions from '../../components/Permissions.svelte';
  import { api } from '../../lib/api.generated';
  import { inWords } from '../../lib/format';
  import { Live } from '../../lib/live.svelte';
  import { navigation } from '../../lib/navigation.svelte';
  import type { Account, History } from '../../lib/protocol.generated';
  import { isRunning } from '../../lib/standing';
  import AccountFacts from '../accounts/AccountFacts.svelte';
  import AccountState from '../accounts/AccountState.svelte';
  import BestAction from '../accounts/BestAction.svelte';
  import StatusPill from '../accounts/StatusPill.svelte';
  import AccountParts from './AccountParts.svelte';
  import AccountSettings from './AccountSettings.svelte';
  import AccountTools from './AccountTools.svelte';
  import Timeline from './Timeline.svelte';

  let { account }: { account: Account } = $props();

  const name = $derived(account.name);
  const history = new Live<History>();
  $effect(() => {
    const own = name;
    return history.follow(
      () => api.getHistory(own),
      (event) => event.type === 'accountChanged' && event.account.name === own,
    );
  });

  const counts = $derived(Object.entries(history.value?.counts ?? {}));
  const holdsGrant = $derived(isRunning(account) || account.status === 'inactive');
</script>

<Page title={name} lead={[account.providerName, account.label].filter(Boolean).join(' · ')} back={{ name: 'accounts' }}>
  {#snippet mark()}<Avatar provider={account.provider} name={account.providerName} />{/snippet}
  {#snippet tools()}<StatusPill {account} />{/snippet}

  <div class="card list">
    <div class="part stack">
      <AccountState {account} />
      <div class="row"><AccountFacts {account} /><BestAction {account} /></div>
    </div>
    <AccountTools {account} />
  </div>
  <Notice urgent text={history.error} />

  {#if holdsGrant && account.permissions.length > 0}
    <Group title="Permissions">
      <div class="part">
        <Permissions label="Granted permissions" permissions={account.permissions} isComplete={account.permissionsComplete} />
      </div>
    </Group>
  {/if}
  {#if counts.length > 0}
    <Group title="Synced items">
      <div class="counts row wrap">
        {#each counts as [kind, count] (kind)}
          <button onclick={() => navigation.go({ name: 'search', account: name, kind })}>
            <strong>{count?.toLocaleString('en')}</strong>
            <span class="small muted">{inWords(kind)}{count === 1 ? '' : 's'}</span>
          </button>
        {/each}
      </div>
    </Group>
  {/if}
  {#if account.parts.length > 0}<AccountParts {account} />{/if}
  {#if history.value}<Timeline {account} activity={history.value.activity} />{/if}
  <AccountSettings {account} />
</Page>

<style>
  .part {
    gap: 12px;
    padding: 14px 16px;
  }

  .counts {
    padding: 6px;
  }

  .counts button {
    border-radius: 7px;
    min-width: 110px;
    padding: 6px 10px;
  }

  .counts button:hover {
    background: var(--hover);
  }

  strong {
    display: block;
    font-size: 18px;
    font-weight: 600;
    line-height: 1.3;
  }
</style>
