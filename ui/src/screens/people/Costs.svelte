<script lang="ts">
  import EmptyState from '../../components/EmptyState.svelte';
  import Group from '../../components/Group.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import Select from '../../components/Select.svelte';
  import { api } from '../../lib/api.generated';
  import type { Choice } from '../../lib/choices';
  import { now } from '../../lib/clock';
  import { counted, dayOf, shortDate } from '../../lib/format';
  import { Live } from '../../lib/live.svelte';
  import type { MeetingCosts } from '../../lib/protocol.generated';
  import { changesPeople } from './changes';
  import { dearest, mondayOf } from './chart';
  import CostChart from './CostChart.svelte';
  import LeftOut from './LeftOut.svelte';
  import MeetingList from './MeetingList.svelte';
  import { amount } from './words';

  const PERIODS = [4, 13, 26].map((weeks): Choice<number> => [weeks, counted(weeks, 'week')]);

  let weeks = $state(4);
  const from = $derived(mondayOf(dayOf(now()), weeks - 1));
  const live = new Live<MeetingCosts>();
  $effect(() => {
    const query = { from, timeZone: Intl.DateTimeFormat().resolvedOptions().timeZone };
    return live.follow(() => api.getMeetingCosts(query), changesPeople);
  });
  const costs = $derived(live.value);
  const syncedFrom = $derived(costs?.syncedFrom && costs.syncedFrom > costs.from ? costs.syncedFrom : null);
</script>

<div class="row">
  <p class="grow muted">
    {#if costs}{counted(costs.meetings.length, 'meeting')} from {shortDate(costs.from)} to {shortDate(costs.to)}, at today’s rates{/if}
  </p>
  <Select label="Period" choices={PERIODS} bind:value={weeks} />
</div>
<Notice urgent text={live.error} />
{#if syncedFrom}
  <Notice tone="plain" text="Days before {shortDate(syncedFrom)} are not synced for every calendar. To go further back, raise History on the calendar’s account." />
{/if}
{#if costs?.meetings.length}
  {#each costs.totals as total (total.currency)}
    {@const { currency } = total}
    <Group title="Cost in {currency}: {syncedFrom ? 'at least ' : ''}{amount(total)}"><CostChart {costs} {currency} /></Group>
    <MeetingList title="Meetings in {currency}, dearest first" meetings={dearest(costs.meetings, currency)} {currency} />
  {:else}
    <Notice tone="plain" text="No attendee has a known rate, so there is no cost to show." />
  {/each}
  <MeetingList title="Meetings with no known cost" meetings={costs.meetings.filter((meeting) => meeting.costs.every(({ cents }) => cents === 0))} />
  {#if costs.meetings.some(({ unmatched, unknownRate }) => unmatched.length + unknownRate.length > 0)}
    <Group title="Left out of these costs"><div class="left-out"><LeftOut meetings={costs.meetings} most={50} /></div></Group>
  {/if}
{:else if costs}
  <EmptyState icon="calendar" title={costs.syncedFrom ? `No meetings since ${shortDate(syncedFrom ?? costs.from)}` : 'No calendar events are synced'} text="Meetings come from your connected calendars, and count once two people are in them." />
{:else if !live.error}
  <Loading />
{/if}

<style>
  .left-out {
    padding: 10px 16px;
  }
</style>
