/** Just enough of a browser for consent pages: it keeps cookies, follows redirects and posts forms. */
export class Browser {
  #cookies = new Map();
  #fetch;

  /** For HTTPS, give it the `fetch` of a private authority. */
  constructor({ fetch = globalThis.fetch } = {}) {
    this.#fetch = fetch;
  }

  /**
   * Loads `address` and follows redirects on its origin.
   * Gives the page as `{ url, status, html }`, or `{ leftFor }` when a redirect leads elsewhere.
   */
  async open(address, form) {
    const url = new URL(address);
    if (url.hostname !== '127.0.0.1') throw new Error(`Tests stay on loopback, and ${url.origin} is not`);
    const reply = await this.#fetch(url, {
      redirect: 'manual',
      headers: { accept: 'text/html', cookie: [...this.#cookies.values()].join('; ') },
      ...(form && { method: 'POST', body: new URLSearchParams(form) }),
    });
    for (const [cookie] of reply.headers.getSetCookie().map((header) => header.split(';'))) {
      this.#cookies.set(cookie.split('=')[0], cookie);
    }
    const html = await reply.text();
    if (!reply.headers.has('location')) return { url, status: reply.status, html };
    const next = new URL(reply.headers.get('location'), url);
    return next.origin === url.origin ? this.open(next) : { leftFor: next.href };
  }

  /** Posts the page's first form: its hidden fields, and `fields`. */
  submit(page, fields = {}) {
    const form = page.html.match(/<form[^]*?<\/form>/)?.[0];
    if (!form) throw new Error(`${page.url} has no form:\n${page.html}`);
    const hidden = (form.match(/<input[^>]*type="hidden"[^>]*>/g) ?? []).map((input) => [
      attribute(input, 'name'),
      attribute(input, 'value'),
    ]);
    return this.open(new URL(attribute(form, 'action'), page.url), { ...Object.fromEntries(hidden), ...fields });
  }
}

function attribute(html, name) {
  return html.match(new RegExp(`\\s${name}="([^"]*)"`))?.[1].replaceAll('&amp;', '&') ?? '';
}
