<script lang="ts">
  import EmptyState from '../../components/EmptyState.svelte';
  import Loading from '../../components/Loading.svelte';
  import Notice from '../../components/Notice.svelte';
  import RelativeTime from '../../components/RelativeTime.svelte';
  import Row from '../../components/Row.svelte';
  import Select from '../../components/Select.svelte';
  import { api } from '../../lib/api.generated';
  import type { Choice } from '../../lib/choices';
  import { counted } from '../../lib/format';
  import { Live } from '../../lib/live.svelte';
  import type { WebhookEvent, WebhookEventState } from '../../lib/protocol.generated';
  import { Task } from '../../lib/task.svelte';
  import { toast } from '../../lib/toast.svelte';
  import { CUES, EVENT_STATES } from './words';

  const MOST_SHOWN = 100;
  const STATES = [
    ['', 'All states'],
    ...Object.entries(EVENT_STATES).map(([value, [words]]) => [value, words]),
  ] as Choice<WebhookEventState | ''>[];

  let wanted: WebhookEventState | '' = $state('');
  const listed = new Live<WebhookEvent[]>();
  const query = $derived({ state: wanted || undefined, limit: MOST_SHOWN });
  $effect(() => listed.follow(api.listWebhookEvents.bind(null, query), ({ type }) => type === 'webhooksChanged'));
  const events = $derived(listed.value ?? []);
  const task = new Task();

  function retry(id?: number): Promise<void> {
    return task.run(async () => {
      toast.show(`Queued ${counted(await api.retryWebhookEvents({ id }), 'event')} again.`);
      await listed.read(() => api.listWebhookEvents(query));
    });
  }

  const detail = ({ error, attempts, eventId }: WebhookEvent): string =>
    error ? `Tried ${counted(attempts, 'time')}. ${error}` : eventId;
</script>

<div class="row">
  <Select label="State" choices={STATES} bind:value={wanted} />
  <span class="grow"></span>
  {#if events.some(({ state }) => state === 'failed')}
    <button class="button" aria-disabled={task.busy} onclick={() => retry()}>Retry all failed</button>
  {/if}
</div>
<Notice urgent text={task.error ?? listed.error} />
{#if events.length > 0}
  <ul class="card list" aria-label="Events">
    {#each events as event (event.id)}
      {@const [words, tone] = EVENT_STATES[event.state]}
      <li>
        <Row title="{CUES[event.cue]} · {event.account}" help={detail(event)}>
          {#if event.state === 'failed'}
            <button class="button quiet" aria-disabled={task.busy} onclick={() => retry(event.id)}>Retry</button>
          {/if}
          <span class="pill tone-{tone}">{words}</span>
          <span class="small muted"><RelativeTime time={event.receivedAt} /></span>
        </Row>
      </li>
    {/each}
  </ul>
  {#if events.length === MOST_SHOWN}
    <Notice tone="plain" text="These are the newest. `lanyard webhook events` goes further back." />
  {/if}
{:else if listed.value}
  <EmptyState icon="bolt" title={wanted ? 'No event matches' : 'No events yet'} text="Events show up as they arrive, and stay for 7 days." />
{:else if !listed.error}
  <Loading />
{/if}
