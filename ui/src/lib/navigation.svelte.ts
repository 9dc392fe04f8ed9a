/** A new screen is a case here, a branch in `screens/Screens.svelte` and, at the top level, a line in `SECTIONS`. */
export type Screen =
  | { name: 'accounts' }
  | { name: 'items'; account?: string }
  | { name: 'gallery' }
  | { name: 'connect'; provider: string }
  | { name: 'reconnect'; account: string };

class Navigation {
  screen: Screen = $state.raw({ name: 'accounts' });

  go(screen: Screen): void {
    this.screen = screen;
  }
}

export const navigation = new Navigation();
