import type { Choice } from '../../lib/choices';
import { duration } from '../../lib/format';
import type { Ability, AuditOutcome } from '../../lib/protocol.generated';
import type { Tone } from '../../lib/standing';

export const ABILITIES: Record<Ability, string> = {
  status: 'See status',
  items: 'Read synced items',
  'proxy-read': 'Read from the provider',
  'proxy-write': 'Write to the provider',
  token: 'Get access tokens',
  'refresh-token': 'Get refresh tokens',
  manage: 'Manage accounts',
  'act-for-users': 'Act for an app’s users',
  administer: 'Make and revoke keys',
};

/** What the form offers, with its help. The rest are for servers, and `lanyard grant create` has them. */
export const OFFERED: Choice<Ability>[] = [
  ['status', 'Which accounts there are, and whether they work.'],
  ['items', 'The mail, events and tasks that Lanyard has synced.'],
  ['proxy-read', 'Lanyard adds the token, so the program never holds it.'],
  ['proxy-write', 'The same, for requests that change or delete things.'],
  ['token', 'The program can do all that you allowed at sign-in.'],
  ['manage', 'Connect, pause, sync and disconnect.'],
];

export const DAY_SECONDS = 86_400;

export const LIFETIMES: Choice<number>[] = [
  ...[1, 7, 30, 90, 365].map((days): Choice<number> => [days, `In ${duration(days * DAY_SECONDS)}`]),
  [0, 'Never'],
];

export const OUTCOMES: Record<AuditOutcome, [words: string, tone: Tone]> = {
  done: ['Done', 'plain'],
  failed: ['Failed', 'bad'],
  refused: ['Refused', 'bad'],
  interrupted: ['Interrupted', 'warn'],
};
