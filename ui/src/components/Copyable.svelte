<!-- Text to be put somewhere else, word for word. -->
<script lang="ts">
  import CopyButton from './CopyButton.svelte';

  let { text, what }: { text: string; what: string } = $props();
</script>

<div class="row">
  <code class="grow">{text}</code>
  <CopyButton {text} {what} />
</div>

<style>
  div {
    background: var(--hover);
    border-radius: 8px;
    padding: 8px 8px 8px 12px;
    text-align: start;
    width: 100%;
  }

  code {
    font-size: 12px;
    white-space: pre-wrap;
  }
</style>
