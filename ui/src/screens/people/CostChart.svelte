<!-- A bar a week, split by department. Lengths are percentages, so the text keeps its size at any width. -->
<script lang="ts">
  import { shortDate } from '../../lib/format';
  import type { MeetingCosts } from '../../lib/protocol.generated';
  import { chartOf, departmentOf } from './chart';
  import { amount } from './words';

  const ROW = 26;
  const BAR = 18;
  /** In percent of the width. The week goes before the bars, and the amount after them. */
  const [LEFT, SPAN] = [12, 60];

  let { costs, currency }: { costs: MeetingCosts; currency: string } = $props();
  const { series, bars } = $derived(chartOf(costs, currency));
  const longest = $derived(Math.max(1, ...bars.map(({ cents }) => cents)));
  const lengthOf = (cents: number): number => (cents / longest) * SPAN;
  const money = (cents: number): string => amount({ cents, currency });
</script>

<div class="chart stack">
  <svg width="100%" height={bars.length * ROW} role="img" aria-label="Cost in {currency} by week and department. The figures follow as a table.">
    {#each bars as { week, synced, cents, parts }, index (week)}
      {@const middle = (index + 0.5) * ROW}
      <text class="muted" y={middle}>{shortDate(week)}</text>
      {#each parts as part (part.series)}
        <rect class="series-{part.series}" x="{LEFT + lengthOf(part.start)}%" width="{lengthOf(part.cents)}%" y={middle - BAR / 2} height={BAR} rx="2">
          <title>{series[part.series]}: {money(part.cents)}</title>
        </rect>
      {/each}
      <text class:muted={cents === 0} x="{LEFT + lengthOf(cents)}%" dx="6" y={middle}>
        {synced === 'all' ? money(cents) : synced === 'none' ? 'Not synced' : cents > 0 ? `At least ${money(cents)}` : 'Partly synced'}
      </text>
    {/each}
    <line x1="{LEFT}%" x2="{LEFT}%" y2="100%" />
  </svg>
  <ul class="row wrap small" aria-label="Departments, in the order of each bar">
    {#each series as name, index (index)}<li class="row"><span class="swatch series-{index}"></span><bdi>{name}</bdi></li>{/each}
  </ul>
  <details>
    <summary>Figures in {currency}</summary>
    <table class="small">
      <thead class="muted"><tr><th scope="col">Week of</th><th scope="col">Department</th><th scope="col">Cost</th></tr></thead>
      <tbody>
        {#each costs.weeks.filter((cost) => cost.currency === currency) as { week, department, cents, partlySynced }, index (index)}
          <tr><td>{shortDate(week)}</td><td><bdi>{departmentOf(department)}</bdi></td><td>{partlySynced ? 'At least ' : ''}{money(cents)}</td></tr>
        {/each}
      </tbody>
    </table>
  </details>
</div>

<style>
  .chart {
    gap: 8px;
    padding: 12px 16px;
  }

  text {
    dominant-baseline: central;
    fill: currentcolor;
    font-size: 12.5px;
  }

  line {
    stroke: var(--line-strong);
  }

  /* The gap tells neighbours apart for someone who cannot by their colours. */
  rect {
    fill: var(--series);
    stroke: var(--surface);
    stroke-width: 1.5;
  }

  ul {
    gap: 2px 14px;
  }

  .swatch {
    background: var(--series);
    border-radius: 2px;
    flex: none;
    height: 10px;
    width: 10px;
  }

  table {
    border-collapse: collapse;
    font-variant-numeric: tabular-nums;
    width: 100%;
  }

  th,
  td {
    padding: 3px 0;
    text-align: start;
  }

  td {
    border-top: 1px solid var(--line);
  }

  tr > :last-child {
    text-align: end;
  }

  .series-0 { --series: var(--accent); }
  .series-1 { --series: #c9760c; }
  .series-2 { --series: #4a7fe0; }
  .series-3 { --series: #d4568f; }
  .series-4 { --series: #8f6be0; }
  .series-5 { --series: #858c8c; }
</style>
