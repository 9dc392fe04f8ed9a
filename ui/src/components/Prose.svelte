<!-- The daemon's messages put commands in backticks. -->
<script lang="ts">
  import { forWindow } from '../lib/advice';

  let { text }: { text: string } = $props();
</script>

{#each forWindow(text).split(/`([^`]+)`/) as part, index (index)}{#if index % 2}<code>{part}</code>{:else}{part}{/if}{/each}
