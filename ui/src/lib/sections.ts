import type { IconName } from './icons';
import type { Screen } from './navigation.svelte';

export interface Section {
  label: string;
  icon: IconName;
  screen: Screen;
  /** Deeper screens that keep this section marked. */
  holds?: Screen['name'][];
}

/** The sidebar, in order. Ctrl or Cmd with a section's number opens it. */
export const SECTIONS: Section[] = [
  { label: 'Accounts', icon: 'badge', screen: { name: 'accounts' }, holds: ['reconnect'] },
  { label: 'Synced items', icon: 'list', screen: { name: 'items' } },
  { label: 'Add account', icon: 'plus', screen: { name: 'gallery' }, holds: ['connect'] },
];
