<!-- Open for as long as it is in the page. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import { shareDialogWork } from '../lib/dialog-work.svelte';

  let { title, close, children }: { title: string; close: () => void; children: Snippet } = $props();
  const id = $props.id();
  const work = shareDialogWork();
  /** With Ctrl or Cmd, these lead to another screen or close the window. */
  const LEAVING = /^[1-9kpw,]$/i;

  function holdOn(event: KeyboardEvent): void {
    const leaves = event.key === 'Escape' || ((event.ctrlKey || event.metaKey) && LEAVING.test(event.key));
    if (!work.busy || !leaves) return;
    event.preventDefault();
    event.stopImmediatePropagation();
  }

  function open(dialog: HTMLDialogElement): () => void {
    const opener = document.activeElement;
    dialog.showModal();
    return () => opener instanceof HTMLElement && opener.focus({ preventScroll: true });
  }
</script>

<svelte:window onkeydowncapture={holdOn} />

<dialog
  class="card panel"
  aria-labelledby={id}
  onclose={({ currentTarget }) => (work.busy ? currentTarget.showModal() : close())}
  {@attach open}
>
  <div class="stack">
    <h2 {id}>{title}</h2>
    {@render children()}
  </div>
</dialog>

<style>
  dialog {
    --buttons-at: flex-end;
    border-color: var(--line-strong);
    box-shadow: 0 12px 40px #0004;
    color: inherit;
    margin: auto;
    max-height: calc(100vh - 24px);
    overflow-y: auto;
    text-align: start;
    width: 500px;
  }

  dialog::backdrop {
    background: #0007;
  }

  h2 {
    font-size: 17px;
  }
</style>
