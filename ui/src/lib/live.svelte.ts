import type { Event } from './protocol.generated';
import { asApiError } from './shell';
import { store } from './store.svelte';

/** Something that a screen reads from the daemon, and reads again when it may have changed. */
export class Live<Value> {
  /** Null until the first reply. It then stays on screen while the next is read. */
  value: Value | null = $state.raw(null);
  error: string | null = $state(null);
  /** The error is no fault: this device may not read it. */
  isForbidden: boolean = $state(false);

  #wanted: (() => Promise<Value>) | null = null;
  #reading: Promise<void> | null = null;

  /** One read at a time: of a burst, such as typing, only the first and the last are made. It ends with the last. */
  read(fetch: () => Promise<Value>): Promise<void> {
    this.#wanted = fetch;
    return (this.#reading ??= this.#readAll());
  }

  async #readAll(): Promise<void> {
    while (this.#wanted) {
      const current = this.#wanted;
      this.#wanted = null;
      try {
        // Leaves the caller's effect, so that it does not come to depend on what `fetch` reads.
        await Promise.resolve();
        [this.value, this.error, this.isForbidden] = [await current(), null, false];
      } catch (failure) {
        const { code, message } = asApiError(failure);
        [this.error, this.isForbidden] = [message, code === 'forbidden'];
      }
    }
    this.#reading = null;
  }

  /** Reads now and after each event that `matters`. Returns the way to stop, so it can be an effect's body. */
  follow(fetch: () => Promise<Value>, matters: (event: Event) => boolean = () => false): () => void {
    void this.read(fetch);
    return store.listen((event) => {
      if (event.type === 'reload' || matters(event)) void this.read(fetch);
    });
  }
}
