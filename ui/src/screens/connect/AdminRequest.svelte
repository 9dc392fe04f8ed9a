<!-- For someone who may not, or would rather not, register an app themselves. -->
<script lang="ts">
  import CopyButton from '../../components/CopyButton.svelte';

  let { text }: { text: string } = $props();
</script>

<details>
  <summary>Ask your administrator for it</summary>
  <div class="stack">
    <pre>{text}</pre>
    <div><CopyButton {text} what="request" /></div>
  </div>
</details>

<style>
  pre {
    background: var(--hover);
    border-radius: 8px;
    font: 12px/1.5 var(--mono);
    margin: 0;
    overflow-wrap: anywhere;
    padding: 10px 12px;
    user-select: text;
    white-space: pre-wrap;
  }
</style>
