<script lang="ts">
  import Confirm from '../../components/Confirm.svelte';
  import Entry from '../../components/Entry.svelte';
  import Facts, { type Fact } from '../../components/Facts.svelte';
  import { api } from '../../lib/api.generated';
  import { now } from '../../lib/clock';
  import { focusTitle } from '../../lib/focus';
  import type { ApiKey } from '../../lib/protocol.generated';
  import { toast } from '../../lib/toast.svelte';
  import { ABILITIES } from './words';

  let { key, showsUser }: { key: ApiKey; showsUser: boolean } = $props();
  let isAsking = $state(false);
  const close = (): void => void (isAsking = false);

  const isCode = $derived(key.kind === 'pairing');
  const title = $derived(isCode ? 'Unused pairing code' : key.name);
  const hasExpired = $derived(key.expiresAt !== null && Date.parse(key.expiresAt) <= now());
  const expiry: Fact = $derived([hasExpired ? 'Expired' : 'Expires', { time: key.expiresAt, otherwise: 'Never' }]);
  const owner: Fact[] = $derived(showsUser ? [['Belongs to', key.user]] : []);
  const terms: Fact[] = $derived([
    ['Accounts', key.accounts ? key.accounts.join(', ') || 'None left' : 'All'],
    ['Can', key.abilities.map((ability) => ABILITIES[ability]).join(' · ')],
    expiry,
    ['Last used', { time: key.lastUsedAt, otherwise: 'Not yet' }],
  ]);

  async function revoke(): Promise<void> {
    const done = `Revoked ${isCode ? 'the pairing code' : key.name}.`;
    await api.revokeGrant(key.id);
    toast.show(done);
    focusTitle();
  }
</script>

<Entry {title}>
  {#snippet tools()}
    {#if hasExpired}<span class="pill tone-warn">Expired</span>{/if}
    <button class="button quiet danger" aria-label="Revoke {title}" onclick={() => (isAsking = true)}>Revoke…</button>
  {/snippet}
  <Facts facts={[...owner, ...(isCode ? [expiry] : terms)]} />
  {#if isAsking}
    <Confirm title="Revoke {isCode ? 'the pairing code' : key.name}?" submit="Revoke" work={revoke} {close}>
      It stops working at once. An access token that it has already fetched works until it expires.
    </Confirm>
  {/if}
</Entry>
