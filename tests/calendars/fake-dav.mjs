// A CalDAV server for the faults that real ones do not make on demand.
import { startFake } from '../support/index.mjs';

const escaped = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
const found = (href, properties) => `<response><href>${href}</href><propstat><prop>${properties}</prop><status>HTTP/1.1 200 OK</status></propstat></response>`;
const bare = (href, status) => `<response><href>${href}</href><status>HTTP/1.1 ${status} No</status></response>`;
const multistatus = (...parts) => ({ status: 207, body: `<multistatus xmlns="DAV:" xmlns:c="urn:ietf:params:xml:ns:caldav">${parts.join('')}</multistatus>` });

/** It has the calendars /home/work/ and /home/empty/. Set its switches at any time; `intercept` may answer first. */
export async function startFakeDav(owner) {
  /** By name: `{ text, version }`, with no text once it is removed. */
  const resources = new Map();
  let version = 0;
  const dav = {
    user: 'ann',
    password: 'a-password-of-ann',
    home: '/home/',
    hasTokens: true,
    refusesTokens: false,
    mostInAReply: Infinity,
    withheld: new Set(),
    intercept: () => undefined,
    put: (name, text) => void resources.set(name, { text, version: ++version }),
    remove: (name) => dav.put(name, undefined),
    /** The names that were asked for since the last call. */
    takeDownloads: () => downloads.splice(0).sort(),
  };
  const downloads = [];
  const entry = ([name, resource], more = '') => (resource.text ? found(`/home/work/${name}`, `<getetag>"${resource.version}"</getetag>${more}`) : bare(`/home/work/${name}`, 404));
  const calendar = (name, token) => found(`/home/${name}/`, `<resourcetype><collection/><c:calendar/></resourcetype>${dav.hasTokens ? `<sync-token>t${token}</sync-token>` : ''}`);

  function changes(body) {
    const since = Number(body.match(/sync-token>t(\d+)</)?.[1] ?? 0);
    if (!dav.hasTokens || (since && dav.refusesTokens)) return { status: 403, body: '<error xmlns="DAV:"><valid-sync-token/></error>' };
    const all = [...resources].filter(([, resource]) => resource.version > since).sort(([, one], [, other]) => one.version - other.version);
    const sent = all.slice(0, dav.mostInAReply);
    const end = sent.length < all.length ? [bare('/home/work/', 507), `<sync-token>t${sent.at(-1)[1].version}</sync-token>`] : [`<sync-token>t${version}</sync-token>`];
    return multistatus(...sent.map((resource) => entry(resource)), ...end);
  }

  function multiget(body) {
    const names = [...body.matchAll(/href>\/home\/work\/([^<]+)</g)].map(([, name]) => name);
    downloads.push(...names);
    const sent = names.filter((name) => !dav.withheld.has(name)).map((name) => [name, resources.get(name)]);
    return multistatus(...sent.map((pair) => entry(pair, `<c:calendar-data>${escaped(pair[1].text ?? '')}</c:calendar-data>`)));
  }

  function answer({ method, path, headers, body }) {
    if (headers.authorization !== `Basic ${btoa(`${dav.user}:${dav.password}`)}`) return { status: 401, body: '<html>Log in</html>' };
    if (path === '/') return multistatus(found('/', '<current-user-principal><href>/ann/</href></current-user-principal>'));
    if (path === '/ann/') return multistatus(found(path, `<resourcetype><principal/></resourcetype><c:calendar-home-set><href>${dav.home}</href></c:calendar-home-set>`));
    if (path === '/home/') return multistatus(found(path, '<resourcetype><collection/></resourcetype>'), calendar('work', version), calendar('empty', 0));
    if (path === '/home/empty/') return multistatus(calendar('empty', 0), '<sync-token>t0</sync-token>');
    if (path === '/home/work/' && method === 'REPORT') return body.includes('multiget') ? multiget(body) : changes(body);
    if (path === '/home/work/') return multistatus(calendar('work', version), ...[...resources].filter(([, { text }]) => text).map((resource) => entry(resource)));
    const text = resources.get(path.split('/').at(-1))?.text;
    return text ? { body: text } : { status: 404 };
  }

  const { url, requests } = await startFake(owner, new Proxy({}, { get: () => (request) => dav.intercept(request) ?? answer(request) }));
  return Object.assign(dav, { url, requests });
}
