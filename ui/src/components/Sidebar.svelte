<script lang="ts">
  import logo from '../../../icons/app.svg';
  import { navigation } from '../lib/navigation.svelte';
  import type { Status } from '../lib/protocol.generated';
  import { SECTIONS, type Section } from '../lib/sections';
  import { BY_HEALTH } from '../lib/standing';
  import { followPresence, hasPeople } from '../screens/people/presence';
  import Icon from './Icon.svelte';

  let { status }: { status: Status } = $props();
  const health = $derived(status.isIdle ? ({ tone: 'plain', icon: 'info' } as const) : BY_HEALTH[status.health]);
  const numbered = SECTIONS.filter(({ needsPeople }) => !needsPeople);
  const listed = $derived(hasPeople.value || navigation.screen.name === 'people' ? SECTIONS : numbered);
  const advanced = SECTIONS.filter(({ isAdvanced }) => isAdvanced);
  let wasOpen = $state(false);
  $effect(followPresence);

  function jump(event: KeyboardEvent): void {
    const section = numbered[Number(event.key) - 1] ?? SECTIONS.find(({ key }) => key === event.key.toLowerCase());
    if (!section || !(event.ctrlKey || event.metaKey) || event.altKey) return;
    event.preventDefault();
    navigation.go({ ...section.screen });
  }
</script>

<svelte:window onkeydown={jump} />

{#snippet link({ label, icon, screen, holds = [] }: Section)}
  {@const isCurrent = [screen.name, ...holds].includes(navigation.screen.name)}
  <button class="row" aria-current={isCurrent ? 'page' : undefined} onclick={() => navigation.go({ ...screen })}>
    <Icon name={icon} />
    <span class="grow">{label}</span>
    {#if screen.name === 'accounts' && status.needsAttention.length > 0}
      <span class="count" role="img" aria-label="{status.needsAttention.length} in need of attention">
        {status.needsAttention.length}
      </span>
    {:else if screen.name === 'search'}
      <kbd aria-hidden="true">{navigator.userAgent.includes('Mac OS') ? '⌘K' : 'Ctrl K'}</kbd>
    {/if}
  </button>
{/snippet}

<aside class="stack">
  <p class="brand row"><img src={logo} alt="" width="26" height="26" />Lanyard</p>
  <nav class="stack" aria-label="Sections">
    {#each listed.filter(({ isAdvanced }) => !isAdvanced) as section (section.label)}{@render link(section)}{/each}
    <details open={advanced.some(({ screen }) => screen.name === navigation.screen.name) || wasOpen} ontoggle={({ currentTarget }) => (wasOpen = currentTarget.open)}>
      <summary class="small muted">Advanced</summary>
      {#each advanced as section (section.label)}{@render link(section)}{/each}
    </details>
  </nav>
  <!-- Background syncs are not worth interrupting a screen reader for. -->
  <p class="health small tone-{health.tone}" aria-live={health.tone === 'good' ? 'off' : 'polite'}>
    <Icon name={health.icon} size={14} />
    <span class="muted">{status.summary}</span>
  </p>
</aside>

<style>
  aside {
    background: var(--sidebar);
    border-right: 1px solid var(--line);
    flex: none;
    padding: 22px 10px 16px;
    width: clamp(184px, 21vw, 208px);
  }

  .brand {
    font-size: 15px;
    font-weight: 650;
    padding: 4px 6px;
  }

  nav {
    flex: 1;
    gap: 2px;
  }

  button {
    border-radius: 7px;
    color: var(--muted);
    font-weight: 500;
    gap: 10px;
    padding: 6px 10px;
    width: 100%;
  }

  summary {
    cursor: pointer;
    margin-top: 8px;
    padding: 6px 10px;
  }

  button:hover,
  button[aria-current] {
    color: var(--text);
  }

  button[aria-current] {
    background: var(--hover);
  }

  kbd {
    font: inherit;
    font-size: 11px;
  }

  .count {
    background: var(--warn);
    border-radius: 9px;
    color: var(--canvas);
    font-size: 11px;
    font-weight: 650;
    padding: 0 6px;
  }

  .health {
    color: var(--tone);
    display: flex;
    gap: 8px;
    padding-left: 10px;
  }

  .health :global(svg) {
    margin-top: 2px;
  }
</style>
