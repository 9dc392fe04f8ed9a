import { api } from '../../lib/api';
import type { Item } from '../../lib/protocol.generated';
import { asApiError } from '../../lib/shell';

const PAGE = 100;
/** Past this, scrolling is no way to find anything, and the list would grow slow. */
export const MOST_SHOWN = 2000;

/** The newest items of one account, or of all. */
export class ItemList {
  /** Null until the first reply. */
  items: Item[] | null = $state.raw(null);
  hasMore: boolean = $state(false);
  error: string | null = $state(null);

  #limit = PAGE;
  #isReading = false;
  #isStale = false;

  constructor(readonly account: string | undefined) {}

  /** A burst of changes during a read costs one more read. */
  async read(): Promise<void> {
    this.#isStale = true;
    if (this.#isReading) return;
    this.#isReading = true;
    while (this.#isStale) {
      this.#isStale = false;
      try {
        const { items, next } = await api.items({ account: this.account, limit: this.#limit });
        [this.items, this.hasMore, this.error] = [items, next !== null, null];
      } catch (failure) {
        this.error = asApiError(failure).message;
      }
    }
    this.#isReading = false;
  }

  showMore(): Promise<void> {
    this.#limit = Math.min(this.#limit + PAGE, MOST_SHOWN);
    return this.read();
  }
}
