<script lang="ts">
  import Icon from './Icon.svelte';

  let { text = 'Loading…' }: { text?: string } = $props();
</script>

<p class="row muted" role="status"><Icon name="sync" spin />{text}</p>

<style>
  /* Most waits are over before they would be noticed. */
  p {
    animation: appear 0.2s 0.3s backwards;
    margin: auto;
  }

  @keyframes appear {
    from {
      opacity: 0;
    }
  }
</style>
