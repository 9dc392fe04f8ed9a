import { api } from './api.generated';
import { isAnyDialogBusy } from './dialog-work.svelte';
import { navigation } from './navigation.svelte';
import type { Account, Event, Status } from './protocol.generated';
import { asApiError } from './shell';
import type { Daemon, Update } from './shell.generated';

type Listener = (event: Event) => void;

/** What every screen shares. Only the daemon's events change it. */
export class Store {
  daemon: Daemon = $state.raw({ state: 'starting' });
  /** Null until the first read is complete. */
  status: Status | null = $state.raw(null);
  accounts: Account[] = $state.raw([]);
  loadError: string | null = $state(null);

  #listeners: Listener[] = [];
  /** Events that arrive during a read. They may be newer than its reply, so they are applied after it. */
  #held: Event[] | null = null;

  /** The daemon's address, when it is another computer's. */
  get pairedWith(): string | null {
    return (this.daemon.state === 'running' && this.daemon.pairedWith) || null;
  }

  receive(update: Update): void {
    if ('daemon' in update) {
      // What another daemon said may no longer be true.
      [this.daemon, this.status, this.loadError] = [update.daemon, null, null];
      return;
    }
    if ('open' in update) return isAnyDialogBusy() ? undefined : navigation.go(update.open);
    const { event } = update;
    if (event.type === 'reload') void this.reload();
    else if (this.#held) this.#held.push(event);
    else this.#apply(event);
    for (const listener of this.#listeners) listener(event);
  }

  /** For a screen with data of its own. Returns the way to stop, so it can be an effect's body. */
  listen(listener: Listener): () => void {
    this.#listeners = [...this.#listeners, listener];
    return () => (this.#listeners = this.#listeners.filter((other) => other !== listener));
  }

  async reload(): Promise<void> {
    const held = [...(this.#held ?? [])];
    this.#held = held;
    try {
      const status = await api.getStatus();
      const accounts = status.vault.locked ? [] : await api.listAccounts();
      if (this.#held !== held) return;
      [this.status, this.accounts, this.loadError] = [status, accounts, null];
    } catch (failure) {
      if (this.#held !== held) return;
      this.loadError = asApiError(failure).message;
    }
    this.#held = null;
    for (const event of held) this.#apply(event);
  }

  #apply(event: Event): void {
    if (event.type === 'statusChanged') {
      if (this.status?.vault.locked === event.status.vault.locked) this.status = event.status;
      else void this.reload();
    } else if (event.type === 'accountChanged') {
      this.accounts = [...this.#without(event.account.name), event.account];
    } else if (event.type === 'accountRemoved') {
      this.accounts = this.#without(event.name);
    }
  }

  #without(name: string): Account[] {
    return this.accounts.filter((account) => account.name !== name);
  }
}

export const store = new Store();
