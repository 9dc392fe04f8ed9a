import { inWords } from './format';
import type { IconName } from './icons';
import type { Event, Item } from './protocol.generated';

export const keyOf = (item: Item): string => JSON.stringify([item.account, item.collection, item.kind, item.externalId]);
export const titleOf = ({ title }: Item): string => title.trim() || 'Untitled';
/** Only a mail that was synced with its text lists its attachments. */
export const hasText = ({ kind, fields }: Item): boolean => kind === 'email' && Array.isArray(fields.attachments);
export const changesItems = ({ type }: Event): boolean => type === 'itemsChanged' || type === 'accountRemoved';

export const detailsOf = (item: Item): string[] =>
  [inWords(item.kind), inWords(item.state ?? ''), item.container, item.author, item.account].flatMap((part) => part || []);

const KIND_ICONS: [RegExp, IconName][] = [
  [/event|calendar|time_off/, 'calendar'],
  [/task/, 'task'],
  [/issue/, 'issue'],
  [/request/, 'code'],
  [/mail|message/, 'mail'],
  [/channel|conversation|server/, 'chat'],
  [/page|doc/, 'page'],
  [/order|product|shop/, 'bag'],
  [/employee|person|profile|customer/, 'people'],
];

export const iconOf = ({ kind }: Item): IconName => KIND_ICONS.find(([words]) => words.test(kind))?.[1] ?? 'list';
