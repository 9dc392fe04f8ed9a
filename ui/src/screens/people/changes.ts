import { changesItems } from '../../lib/items';
import type { Event } from '../../lib/protocol.generated';

/** What an HR system or a calendar brings is announced as items. */
export const changesPeople = (event: Event): boolean => event.type === 'peopleChanged' || changesItems(event);
