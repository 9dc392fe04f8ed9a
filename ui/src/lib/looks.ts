import type { IconName } from './icons';

/** Our own glyphs, on a colour that recalls the provider. One that is not listed gets its initial. */
export const LOOKS = new Map<string, [IconName, string]>([
  ['asana', ['task', '#e5565b']],
  ['bamboohr', ['people', '#4f941c']],
  ['clickup', ['task', '#8a4fe8']],
  ['discord', ['chat', '#5865f2']],
  ['finch', ['money', '#c47b12']],
  ['github', ['code', '#424a53']],
  ['gmail', ['mail', '#d9402f']],
  ['google', ['calendar', '#3478e5']],
  ['irc', ['hash', '#3b6f8f']],
  ['jira', ['board', '#1560d4']],
  ['linear', ['issue', '#5e62c9']],
  ['linkedin', ['briefcase', '#0e68b3']],
  ['mailcow', ['mail', '#a8741a']],
  ['mediawiki', ['page', '#3557b7']],
  ['notion', ['page', '#57534e']],
  ['outlook', ['mail', '#0f7bc9']],
  ['pubnix', ['terminal', '#3d4a44']],
  ['sandbox', ['flask', '#0f8a7e']],
  ['shopify', ['bag', '#3f8a4a']],
  ['slack', ['hash', '#7a2f7e']],
  ['xmpp', ['chat', '#d1621b']],
]);
