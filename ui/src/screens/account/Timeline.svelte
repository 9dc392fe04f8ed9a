<script lang="ts">
  import Group from '../../components/Group.svelte';
  import Icon from '../../components/Icon.svelte';
  import Prose from '../../components/Prose.svelte';
  import RelativeTime from '../../components/RelativeTime.svelte';
  import { counted } from '../../lib/format';
  import type { IconName } from '../../lib/icons';
  import { navigation } from '../../lib/navigation.svelte';
  import type { Account, Activity, ActivityKind } from '../../lib/protocol.generated';
  import { syncOutcome } from '../accounts/actions';

  const SHOWN_AT_FIRST = 5;
  const KINDS: Record<ActivityKind, { done: string; failed: string; icon: IconName }> = {
    signIn: { done: 'Signed in', failed: 'Sign-in failed', icon: 'badge' },
    refresh: { done: 'Token refreshed', failed: 'Refresh failed', icon: 'key' },
    sync: { done: 'Synced', failed: 'Sync failed', icon: 'sync' },
    ended: { done: 'Sign-in ended', failed: 'Sign-in ended', icon: 'alert' },
    pause: { done: 'Paused', failed: '', icon: 'pause' },
    resume: { done: 'Resumed', failed: '', icon: 'check' },
    disconnect: { done: 'Disconnected', failed: '', icon: 'offline' },
  };

  let { account, activity }: { account: Account; activity: Activity[] } = $props();
  let showsAll = $state(false);
</script>

<Group title="Timeline">
  {#if activity.length > 0}
    <ul>
      {#each showsAll ? activity : activity.slice(0, SHOWN_AT_FIRST) as { kind, at, error, report }, index (index)}
        {@const notes = error ? [error] : report?.warnings}
        <li class="tone-{error ? 'bad' : 'plain'}">
          <Icon name={error ? 'alert' : KINDS[kind].icon} size={14} />
          <p class="grow">
            {error ? KINDS[kind].failed : KINDS[kind].done}{#if report}<span class="muted">: {syncOutcome(report)}</span>{/if}
            {#each notes as text, line (line)}
              <span class="why small muted"><Prose {text} /></span>
            {/each}
          </p>
          <span class="small muted"><RelativeTime time={at} /></span>
        </li>
      {/each}
    </ul>
  {/if}
  <div class="foot row">
    <p class="grow small muted">{#if account.refreshCount > 0}Token refreshed {counted(account.refreshCount, 'time')} in all{/if}</p>
    {#if activity.length > SHOWN_AT_FIRST}
      <button class="button quiet" onclick={() => (showsAll = !showsAll)}>{showsAll ? 'Show less' : 'Show more'}</button>
    {/if}
    <button class="button quiet" onclick={() => navigation.go({ name: 'activity', account: account.name })}>View requests</button>
  </div>
</Group>

<style>
  ul {
    padding: 8px 16px;
  }

  li {
    align-items: baseline;
    display: flex;
    font-size: 13.5px;
    gap: 10px;
    padding: 4px 0;
  }

  li > :global(svg) {
    color: var(--tone);
    translate: 0 2px;
  }

  .why {
    display: block;
  }

  .foot {
    padding: 4px 8px 4px 16px;
  }
</style>
