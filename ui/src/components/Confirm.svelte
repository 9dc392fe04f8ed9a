<!-- Asks before something that cannot be undone. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import Dialog from './Dialog.svelte';
  import Form from './Form.svelte';

  interface Props {
    title: string;
    submit: string;
    work: () => Promise<unknown>;
    close: () => void;
    /** What it will do. */
    children: Snippet;
  }

  let { title, submit, work, close, children }: Props = $props();
</script>

<Dialog {title} {close}>
  <p class="muted">{@render children()}</p>
  <Form {submit} danger {work} cancel={close} />
</Dialog>
