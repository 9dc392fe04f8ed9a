<script lang="ts">
  import { toast } from '../lib/toast.svelte';
  import Icon from './Icon.svelte';
  import Prose from './Prose.svelte';
</script>

<div class="place" role="status">
  {#if toast.message}
    <div class="toast card row">
      <p class="grow"><Prose text={toast.message} /></p>
      <button class="button quiet" aria-label="Dismiss" onclick={() => toast.dismiss()}><Icon name="close" /></button>
    </div>
  {/if}
</div>

<style>
  .place {
    inset: auto 0 16px;
    margin: auto;
    max-width: 440px;
    position: fixed;
    width: fit-content;
  }

  .toast {
    border-color: var(--line-strong);
    box-shadow: 0 6px 24px #0003;
    font-size: 13px;
    padding: 6px 6px 6px 14px;
  }
</style>
