<script lang="ts">
  import CopyButton from './CopyButton.svelte';
  import ExternalLink from './ExternalLink.svelte';
  import Icon from './Icon.svelte';
  import Prose from './Prose.svelte';
  import { hostOf } from '../lib/format';
  import type { SetupStep } from '../lib/protocol.generated';

  let { steps, redirectUri }: { steps: SetupStep[]; redirectUri?: string | null } = $props();
</script>

{#if steps.length > 0}
  <ol class="stack" aria-label="Steps">
    {#each steps as { text, url }, index (index)}
      <li>
        <span class="number" aria-hidden="true">{index + 1}</span>
        <p class="grow">
          <Prose {text} />
          {#if url}<ExternalLink {url}>Open {hostOf(url)}<Icon name="external" size={14} /></ExternalLink>{/if}
        </p>
      </li>
    {/each}
  </ol>
{/if}
{#if redirectUri}
  <div class="redirect row wrap">
    <p class="grow">
      <span class="small muted">Redirect URI for your app</span><br /><code>{redirectUri}</code>
    </p>
    <CopyButton text={redirectUri} what="address" />
  </div>
{/if}

<style>
  ol {
    gap: 8px;
    padding: 0;
  }

  li {
    display: flex;
    gap: 10px;
  }

  .number {
    background: var(--accent-soft);
    border-radius: 50%;
    color: var(--accent);
    flex: none;
    font-size: 12px;
    font-weight: 650;
    height: 21px;
    line-height: 21px;
    text-align: center;
    width: 21px;
  }

  .redirect {
    background: var(--hover);
    border-radius: 8px;
    padding: 8px 12px;
  }
</style>
