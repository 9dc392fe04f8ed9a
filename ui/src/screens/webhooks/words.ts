import type { Cue, Subscription, SubscriptionState, WebhookEventState } from '../../lib/protocol.generated';
import type { Tone } from '../../lib/standing';

type Pill = [words: string, tone: Tone];

const SUBSCRIPTION_STATES: Record<SubscriptionState, Pill> = {
  pending: ['Waiting', 'warn'],
  active: ['Active', 'good'],
  failed: ['Failed', 'bad'],
  off: ['Off', 'plain'],
};

export function standingOf({ state, notListening, refused }: Subscription): Pill {
  if (notListening) return ['Not listening', 'bad'];
  return state === 'active' && refused ? ['Refusing', 'warn'] : SUBSCRIPTION_STATES[state];
}

export function refusalsOf({ refused, target }: Subscription): string | null {
  if (!refused) return null;
  const advice = target === null ? ' If the secret is mistyped, change it.' : '';
  return `${refused.count} ${refused.count === 1 ? 'delivery was' : 'deliveries were'} refused. ${refused.reason}${advice}`;
}

export const EVENT_STATES: Record<WebhookEventState, Pill> = {
  pending: ['Pending', 'plain'],
  processing: ['Processing', 'plain'],
  completed: ['Completed', 'good'],
  failed: ['Failed', 'bad'],
};

export const CUES: Record<Cue, string> = { sync: 'Change', relist: 'Deletion', renew: 'Renewal' };

/** Such a provider sends a secret that the user must paste back, and the page may not see secrets. */
export const awaitsGreeting = ({ state, target }: Subscription): boolean => state === 'pending' && target === null;

/** A name holds no quote or shell syntax but the space. */
export const greetingAdvice = (account: string): string =>
  `This provider sends a token that you must paste back to it, and the window never shows one. Run \`lanyard webhook add ${account.includes(' ') ? `"${account}"` : account}\` in a terminal.`;
