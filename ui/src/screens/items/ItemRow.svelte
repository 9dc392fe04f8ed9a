<script lang="ts">
  import ExternalLink from '../../components/ExternalLink.svelte';
  import RelativeTime from '../../components/RelativeTime.svelte';
  import { inWords } from '../../lib/format';
  import type { Item } from '../../lib/protocol.generated';

  let { item, sandbox }: { item: Item; sandbox: boolean } = $props();

  const title = $derived(item.title.trim() || 'Untitled');
  const details = $derived(
    [inWords(item.kind), inWords(item.state ?? ''), item.container, item.author, item.account].filter(Boolean),
  );
</script>

<li class="row">
  <div class="grow">
    <p class="title truncate">
      {#if item.url}
        <ExternalLink url={item.url} kind="truncate"><bdi>{title}</bdi></ExternalLink>
      {:else}
        <bdi>{title}</bdi>
      {/if}
    </p>
    <p class="details small muted truncate">
      {#each details as detail, index (index)}{index ? ' · ' : ''}<bdi>{detail}</bdi>{/each}
    </p>
  </div>
  {#if sandbox}<span class="tag">Sandbox</span>{/if}
  <p class="side small muted">{#if item.updatedAt}<RelativeTime time={item.updatedAt} />{/if}</p>
</li>

<style>
  li {
    gap: 12px;
    padding: 10px 16px;
  }

  li:not(:first-child) {
    border-top: 1px solid var(--line);
  }

  .title {
    font-weight: 500;
  }

  .title :global(button) {
    display: block;
    max-width: 100%;
    outline-offset: -2px;
  }

  .title :global(button:hover) {
    color: var(--accent);
    text-decoration: underline;
  }

  .side {
    flex: none;
    text-align: end;
    min-width: 92px;
  }
</style>
