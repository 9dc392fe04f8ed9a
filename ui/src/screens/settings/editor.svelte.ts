import { api } from '../../lib/api.generated';
import { Live } from '../../lib/live.svelte';
import type { Settings } from '../../lib/protocol.generated';
import { asApiError } from '../../lib/shell';
import { toast } from '../../lib/toast.svelte';

/** Saves each change as it is made. */
export class SettingsEditor {
  readonly live = new Live<Settings>();
  #last: Promise<unknown> = Promise.resolve();

  /** One at a time, and on top of a fresh read, so that no change undoes another or an edit of the file. */
  save(changes: Partial<Settings>): Promise<void> {
    const saved = this.#last.then(async () => {
      this.live.value = await api.changeSettings({ ...(await api.getSettings()), ...changes });
    });
    this.#last = saved.catch(() => undefined);
    return saved;
  }

  /** For a switch or a select: it moves at once, and moves back if the change is refused. */
  set(changes: Partial<Settings>): void {
    const before = this.live.value;
    this.live.value = before && { ...before, ...changes };
    this.save(changes).catch((failure: unknown) => {
      this.live.value = before;
      toast.keep(asApiError(failure).message);
    });
  }
}

export interface GroupProps {
  settings: Settings;
  editor: SettingsEditor;
}
