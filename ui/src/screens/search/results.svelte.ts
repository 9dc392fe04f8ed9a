import { api } from '../../lib/api.generated';
import { Live } from '../../lib/live.svelte';
import type { ItemPage, ItemQuery } from '../../lib/protocol.generated';

const PAGE = 100;

export interface Found extends ItemPage {
  query: ItemQuery;
}

/** What a search found, a page at a time. */
export class Results {
  readonly live = new Live<Found>();
  /** A sync changed items, and the user is too far down the list to have it replaced under them. */
  isOutdated: boolean = $state(false);
  #query: ItemQuery = {};

  search(query: ItemQuery = this.#query): Promise<void> {
    [this.#query, this.isOutdated] = [query, false];
    return this.live.read(async () => ({ ...(await api.listItems({ ...query, limit: PAGE })), query }));
  }

  /** Does nothing while a newer search is on its way, or at the end. */
  async more(): Promise<void> {
    const found = this.live.value;
    if (!found?.next || found.query !== this.#query) return;
    const after = found.next;
    await this.live.read(async () => {
      const current = this.live.value ?? found;
      if (current !== found) return current;
      const { items, next } = await api.listItems({ ...found.query, after, limit: PAGE });
      return { ...found, items: [...found.items, ...items], next };
    });
  }

  itemsChanged(): void {
    if ((this.live.value?.items.length ?? 0) > PAGE) this.isOutdated = true;
    else void this.search();
  }
}
