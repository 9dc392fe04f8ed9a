<script lang="ts">
  import type { Permission } from '../lib/protocol.generated';
  import Icon from './Icon.svelte';

  let { permissions, label, isComplete }: { permissions: Permission[]; label: string; isComplete: boolean } = $props();
</script>

<ul class="row wrap small" aria-label={label}>
  {#each permissions as { scope, description }, index (index)}
    <li class="row muted" title={scope}>
      <Icon name="check" size={12} />
      {#if description}{description}{:else}<code>{scope}</code>{/if}
    </li>
  {/each}
</ul>
{#if !isComplete}<p class="small muted">The provider may let the token do more than this.</p>{/if}

<style>
  ul {
    gap: 5px;
  }

  p {
    margin-top: 4px;
  }

  li {
    background: var(--hover);
    border-radius: 6px;
    gap: 5px;
    min-height: 23px;
    padding: 2px 8px;
  }
</style>
