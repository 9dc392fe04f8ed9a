<script lang="ts">
  import EmptyState from '../../components/EmptyState.svelte';
  import Icon from '../../components/Icon.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import RelativeTime from '../../components/RelativeTime.svelte';
  import Row from '../../components/Row.svelte';
  import Select from '../../components/Select.svelte';
  import { api } from '../../lib/api.generated';
  import { accountChoices } from '../../lib/choices';
  import { counted } from '../../lib/format';
  import { Live } from '../../lib/live.svelte';
  import { hasSeveralOwners } from '../../lib/owners';
  import type { AuditEntry } from '../../lib/protocol.generated';
  import { store } from '../../lib/store.svelte';
  import { OUTCOMES } from './words';

  const MOST_SHOWN = 200;

  let account = $state('');
  const log = new Live<AuditEntry[]>();
  const query = $derived({ account: account || undefined, limit: MOST_SHOWN });
  $effect(() => log.follow(api.getAudit.bind(null, query)));

  const entries = $derived(log.value ?? []);
  const showsUser = $derived(hasSeveralOwners(store.accounts, entries.map(({ user }) => user)));

  function who({ key, user, count }: AuditEntry): string {
    const holder = key ?? (store.pairedWith ? 'The other computer' : 'This computer');
    return [holder, showsUser && user, count > 1 && counted(count, 'time')].filter(Boolean).join(' · ');
  }
</script>

<div class="row">
  <Select label="Account" choices={accountChoices(store.accounts)} bind:value={account} />
  <span class="grow"></span>
  <button class="button" onclick={() => log.read(() => api.getAudit(query))}><Icon name="sync" size={14} />Refresh</button>
</div>
<Notice urgent text={log.error} />
{#if entries.length > 0}
  <ul class="card list" aria-label="Uses">
    {#each entries as entry, index (index)}
      {@const outcome = entry.allowed ? entry.outcome : 'refused'}
      <li>
        <Row title={[entry.description || entry.action, entry.account].filter(Boolean).join(' · ')} help={who(entry)}>
          {#if outcome}<span class="pill tone-{OUTCOMES[outcome][1]}">{OUTCOMES[outcome][0]}</span>{/if}
          <span class="small muted"><RelativeTime time={entry.at} /></span>
        </Row>
      </li>
    {/each}
  </ul>
  {#if entries.length === MOST_SHOWN}<Notice tone="plain" text="These are the newest. `lanyard audit` goes further back." />{/if}
{:else if log.value}
  <EmptyState icon="list" title="No use yet" text="Each change, and each use of an account, shows up here, with who it was and when." />
{:else if !log.error}
  <Loading />
{/if}
