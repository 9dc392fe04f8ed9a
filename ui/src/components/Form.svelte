<script lang="ts">
  import { tick, type Snippet } from 'svelte';
  import { dialogWork } from '../lib/dialog-work.svelte';
  import { shareFormState } from '../lib/form';
  import { Task } from '../lib/task.svelte';
  import { toast } from '../lib/toast.svelte';
  import Icon from './Icon.svelte';
  import Notice from './Notice.svelte';

  interface Props {
    /** The words on the button. */
    submit: string;
    /** Runs once no field has a complaint. Its failure is shown in the form. */
    work: () => Promise<unknown>;
    cancel?: () => void;
    danger?: boolean;
    children?: Snippet;
  }

  let { submit, work, cancel, danger = false, children }: Props = $props();
  const shared = $state({ wasSubmitted: false });
  const task = new Task();
  const dialog = dialogWork();
  const isHeld = $derived(dialog?.busy ?? false);
  let form: HTMLFormElement;
  shareFormState(shared);

  async function send(event: SubmitEvent): Promise<void> {
    event.preventDefault();
    shared.wasSubmitted = true;
    await tick();
    const invalid = form.querySelector<HTMLElement>('[aria-invalid=true]');
    if (invalid) return invalid.focus();
    if (isHeld) return;
    await task.run(() => (dialog ? dialog.during(work) : work()));
    await tick();
    if (!task.error) return;
    if (form?.isConnected) form.querySelector('[role=alert]')?.scrollIntoView({ block: 'center' });
    else if (dialog) toast.keep(task.error);
  }
</script>

<form class="stack" novalidate onsubmit={send} bind:this={form}>
  {@render children?.()}
  <Notice urgent text={task.error} />
  <div class="buttons row">
    {#if isHeld}<span class="small muted grow" role="status">Working…</span>{/if}
    {#if cancel}<button class="button" type="button" aria-disabled={isHeld} onclick={() => isHeld || cancel()}>Cancel</button>{/if}
    <button class="button primary" class:danger type="submit" aria-disabled={task.busy}>
      {#if task.busy}<Icon name="sync" size={14} spin />{/if}{submit}
    </button>
  </div>
</form>

<style>
  form {
    text-align: start;
    width: 100%;
  }

  .buttons {
    justify-content: var(--buttons-at, flex-start);
  }
</style>
