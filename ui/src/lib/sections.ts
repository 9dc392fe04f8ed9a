import type { IconName } from './icons';
import type { Screen } from './navigation.svelte';

export interface Section {
  label: string;
  icon: IconName;
  screen: Screen;
  /** With Ctrl or Cmd, it opens the section too. */
  key?: string;
  /** Deeper screens that keep this section marked. */
  holds?: Screen['name'][];
  /** It is listed only while open or once there are people. It has no number, so the others keep theirs. */
  needsPeople?: boolean;
  /** It is listed under Advanced. */
  isAdvanced?: boolean;
}

/** The sidebar, in order. Ctrl or Cmd with a section's number opens it. */
export const SECTIONS: Section[] = [
  { label: 'Accounts', icon: 'badge', screen: { name: 'accounts' }, holds: ['account', 'reconnect', 'reset'] },
  { label: 'Today', icon: 'calendar', screen: { name: 'today' } },
  { label: 'Search', icon: 'search', screen: { name: 'search' }, key: 'k' },
  { label: 'Activity', icon: 'pulse', screen: { name: 'activity' }, isAdvanced: true },
  { label: 'People', icon: 'people', screen: { name: 'people' }, key: 'p', needsPeople: true },
  { label: 'Add account', icon: 'plus', screen: { name: 'gallery' }, holds: ['address', 'connect', 'service', 'newProvider'] },
  { label: 'Access', icon: 'key', screen: { name: 'access' }, isAdvanced: true },
  { label: 'Webhooks', icon: 'bolt', screen: { name: 'webhooks' }, isAdvanced: true },
  { label: 'Settings', icon: 'sliders', screen: { name: 'settings' }, key: ',' },
];
