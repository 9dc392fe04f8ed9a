<script lang="ts">
  import Entry from '../../components/Entry.svelte';
  import { clockTime, duration, shortDate } from '../../lib/format';
  import type { Meeting } from '../../lib/protocol.generated';
  import LeftOut from './LeftOut.svelte';
  import { amount, headcount } from './words';

  let { meeting, currency }: { meeting: Meeting; currency?: string } = $props();
  const { title, startsAt, endsAt, costs, counted } = $derived(meeting);
  const seconds = $derived(Math.round((Date.parse(endsAt) - Date.parse(startsAt)) / 1000));
  const others = $derived(costs.filter((cost) => cost.currency !== currency).map((cost) => `plus ${amount(cost)}`));
  const details = $derived([`${shortDate(startsAt)}, ${clockTime(startsAt)}`, duration(seconds), `${headcount(counted.length)} counted`, ...others]);
</script>

<Entry title={title.trim() || 'Untitled'}>
  {#snippet tools()}
    <b>{costs.filter((cost) => cost.currency === currency).map(amount).join()}</b>
  {/snippet}
  <p class="small muted">{details.join(' · ')}</p>
  <LeftOut meetings={[meeting]} most={5} />
</Entry>

<style>
  b {
    font-variant-numeric: tabular-nums;
    font-weight: 600;
  }
</style>
