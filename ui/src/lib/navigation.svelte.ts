import type { Discovery, NewProvider } from './protocol.generated';

/** A new screen is a case here, a branch in `screens/Screens.svelte` and, at the top level, a line in `SECTIONS`. */
export type Screen =
  | { name: 'accounts' }
  | { name: 'account'; account: string }
  | { name: 'today' }
  | { name: 'search'; account?: string; kind?: string }
  | { name: 'activity'; account?: string }
  | { name: 'access' }
  | { name: 'webhooks' }
  | { name: 'people' }
  | { name: 'settings' }
  | { name: 'reset' }
  | { name: 'gallery'; address?: string }
  | { name: 'address'; found: Discovery; feed?: string }
  | { name: 'newProvider'; edits?: { id: string; form: NewProvider } }
  | { name: 'connect'; provider: string }
  | { name: 'service'; service: string; from?: 'accounts' }
  | { name: 'reconnect'; account: string; scope?: string };

class Navigation {
  screen: Screen = $state.raw({ name: 'accounts' });
  #isFresh = false;

  go(screen: Screen): void {
    this.screen = screen;
    this.#isFresh = true;
  }

  /** Goes to the screen that slow work gives, unless the user has moved on meanwhile. */
  async goAfter(work: () => Promise<Screen>): Promise<void> {
    const from = this.screen;
    const next = await work();
    if (this.screen === from) this.go(next);
  }

  /** True once after each `go`. A screen that is only redrawn, as after a daemon restart, must not act again. */
  takeArrival(): boolean {
    const wasFresh = this.#isFresh;
    this.#isFresh = false;
    return wasFresh;
  }
}

export const navigation = new Navigation();
