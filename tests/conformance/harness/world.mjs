import { Grant } from './oauth.mjs';
import { Answer, must } from './strict.mjs';
import { DAY, MINUTE, SECOND } from './time.mjs';

/** Most providers may send less than was asked for, so a few records make several pages. */
const SHORT_PAGE = 3;

export const newestFirst = (key) => (one, other) => other[key] - one[key];
export const oldestFirst = (key) => (one, other) => one[key] - other[key];
export const updatedSince = (time) => (record) => time === undefined || record.updatedAt >= time;

const now = () => Math.floor(Date.now() / SECOND) * SECOND;

/**
 * What one person has at a provider, in no provider's shape. Scenarios change it and a fixture serves it.
 *
 * A record has a `number`, a fixed `name`, a `title` that edits change, `createdAt`, `updatedAt`, and
 * `gone`, which is 'deleted' or 'left' (unassigned, unshared, trashed) once it should leave the mirror.
 */
export class World {
  person = { id: 4242, login: 'ann', name: 'Ann Lee', email: 'ann@example.test' };
  grant = new Grant();
  records = [];
  /** Rises with each change. A record keeps the values it was `added` and last `changed` at. */
  version = 1000;
  /** The API requests, apart from those of signing in. */
  requests = [];
  /** Each page that was listed, as `{ feed, offset, records }`. */
  pages = [];
  violations = [];
  /** `(request, answer) => reply` stands between the daemon and the fixture. */
  intercept;
  /** Called with `{ feed, offset }` before a page is listed. It may wait, or throw an `Answer`. */
  beforePage;
  #pageTokens = new Map();
  #cursors = new Map();
  #tokensMade = 0;

  constructor(fixture, url, method) {
    Object.assign(this, { fixture, url, method });
    this.pageSize = fixture.pageSize ?? SHORT_PAGE;
    /** Enough records for three pages. */
    this.many = 2 * this.pageSize + Math.min(this.pageSize, SHORT_PAGE);
    const feeds = Object.entries(fixture.feeds ?? {}).map(([name, feed]) => ({ name, ...feed }));
    this.feeds = feeds.filter((feed) => feed.methods?.includes(method) ?? true);
  }

  feed(name) {
    return this.feeds.find((feed) => feed.name === name);
  }

  /** Gives each feed `count` records, from three weeks to three days old. `count` may be a function of the feed. */
  seed(count) {
    for (const feed of this.feeds) {
      const total = typeof count === 'function' ? count(feed) : count;
      for (let index = 0; index < total; index++) {
        this.add(feed, { at: Math.floor((now() - (21 - (18 * (index + 1)) / total) * DAY) / MINUTE) * MINUTE });
      }
    }
  }

  add(feed, { at = now(), ...rest } = {}) {
    const [number, version] = [this.records.length + 1, ++this.version];
    const name = `${feed.name} ${String(number).padStart(3, '0')}`;
    const record = {
      feed,
      number,
      name,
      title: name,
      createdAt: at,
      updatedAt: at,
      added: version,
      changed: version,
      ...rest,
    };
    this.records.push(record);
    return record;
  }

  edit(record) {
    this.#change(record, { edited: true, title: `${record.name}, edited` });
  }

  remove(record, how = 'deleted') {
    this.#change(record, { gone: how });
  }

  #change(record, changes) {
    Object.assign(record, changes, { updatedAt: now(), changed: ++this.version });
  }

  live(feed) {
    return this.records.filter((record) => record.feed === feed && !record.gone);
  }

  /** A record in the provider's shape. */
  entry(record) {
    const entry = { ...record.feed.entry(record, this), ...record.sample?.entry };
    return record.unreadable ? { ...entry, ...(record.feed.unreadable ?? { id: null }) } : entry;
  }

  /** What Lanyard should hold. Each is a part of an item. */
  expectedItems() {
    const shown = this.records.filter((record) => !record.gone && !record.unreadable && record.sample?.item !== null);
    const items = shown.map((record) => ({ ...record.feed.item(record, this), ...record.sample?.item }));
    return [...items, ...(this.fixture.otherItems?.(this) ?? [])];
  }

  /**
   * One page of a feed, found by an opaque `token` or by an `offset`. Records that are gone are left out unless
   * `withGone`. `query` is whatever must not differ between the pages of one listing.
   */
  async page(name, { token, offset = 0, size = Infinity, where = () => true, order, withGone = false, query = '' }) {
    const feed = this.feed(name);
    must(feed, `there is nothing called ${name}`);
    const earlier = token ? this.continued(token) : { offset, version: this.version };
    must(
      !token || (earlier.feed === feed && earlier.query === query),
      'a page token must come with the query that gave it',
    );
    await this.beforePage?.({ feed, offset: earlier.offset });

    const matches = (record) => record.feed === feed && !record.unlisted && (withGone || !record.gone) && where(record);
    const all = earlier.all ?? this.records.filter(matches).sort(order ?? oldestFirst('number'));
    const end = earlier.offset + Math.min(size, this.pageSize);
    const records = all.slice(earlier.offset, end).filter((record) => withGone || !record.gone);
    this.pages.push({ feed, offset: earlier.offset, records });
    const next =
      end < all.length
        ? this.#keep(this.#pageTokens, { feed, query, all, offset: end, version: earlier.version })
        : undefined;
    return {
      records,
      entries: records.map((record) => this.entry(record)),
      next,
      total: all.length,
      version: earlier.version,
    };
  }

  /** What a page token stands for. */
  continued(token) {
    must(this.#pageTokens.has(token), `the page token ${token} was never given out`);
    const listing = this.#pageTokens.get(token);
    if (listing) return listing;
    throw new Answer(this.fixture.expiredPage ?? this.fixture.refusal('The page token is not valid.'));
  }

  /** A sync token for the changes after `page` began. */
  cursorAfter(page, query = '') {
    return this.#keep(this.#cursors, { version: page.version, query });
  }

  /** What a sync token stands for, as `{ version, query }`. */
  cursor(token) {
    must(this.#cursors.has(token), `the sync token ${token} was never given out`);
    const cursor = this.#cursors.get(token);
    if (cursor) return cursor;
    throw new Answer(this.fixture.expiredCursor);
  }

  expirePageTokens() {
    for (const token of this.#pageTokens.keys()) this.#pageTokens.set(token, undefined);
  }

  /** Ends every sync token, and drops the history up to now. */
  expireCursors() {
    for (const token of this.#cursors.keys()) this.#cursors.set(token, undefined);
    this.historyStart = ++this.version;
  }

  /** Tokens hold characters that must be encoded in a URL, as real ones do. */
  #keep(tokens, meaning) {
    const token = `t+${++this.#tokensMade}/x==`;
    tokens.set(token, meaning);
    return token;
  }

  /** The records of a feed that were listed since `forget`, once for each time. */
  listed(feed) {
    return this.pages.filter((page) => page.feed === feed).flatMap((page) => page.records);
  }

  forget() {
    this.requests.length = 0;
    this.pages.length = 0;
  }
}
