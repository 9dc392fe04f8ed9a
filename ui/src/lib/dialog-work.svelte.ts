import { getContext, setContext } from 'svelte';

const KEY = Symbol('dialog');
let underWay = 0;

/** The daemon finishes what it has begun. So while a dialog's work runs, the dialog stays to show the outcome. */
export class DialogWork {
  busy: boolean = $state(false);

  async during(work: () => Promise<unknown>): Promise<void> {
    this.busy = true;
    underWay += 1;
    try {
      await work();
    } finally {
      this.busy = false;
      underWay -= 1;
    }
  }
}

export const shareDialogWork = (): DialogWork => setContext(KEY, new DialogWork());
/** Undefined outside a dialog. */
export const dialogWork = (): DialogWork | undefined => getContext(KEY);
export const isAnyDialogBusy = (): boolean => underWay > 0;
