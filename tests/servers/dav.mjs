// What a calendar program would do to a CalDAV server, so that a test can fill one.
import assert from 'node:assert/strict';

/** `home` is the address of the user's calendars, with a final slash. `login` is read at each request. */
export function davClient(home, login) {
  async function send(method, path, body, type = 'application/xml') {
    const authorization = `Basic ${Buffer.from(`${login.user}:${login.password}`).toString('base64')}`;
    const reply = await fetch(new URL(path, home), { method, body, headers: { authorization, 'content-type': `${type}; charset=utf-8` } });
    const text = await reply.text();
    assert.ok(reply.ok, `${method} ${path} answered ${reply.status}: ${text}`);
  }
  const xmlns = 'xmlns:D="DAV:" xmlns:C="urn:ietf:params:xml:ns:caldav"';
  const set = (properties) => `<D:set><D:prop>${properties}</D:prop></D:set>`;
  return {
    home,
    send,
    /** `holds` is VEVENT or VTODO. */
    addCalendar(id, name, holds = 'VEVENT') {
      const kinds = `<C:supported-calendar-component-set><C:comp name="${holds}"/></C:supported-calendar-component-set>`;
      return send('MKCALENDAR', `${id}/`, `<C:mkcalendar ${xmlns}>${set(`<D:displayname>${name}</D:displayname>${kinds}`)}</C:mkcalendar>`);
    },
    rename: (id, name) => send('PROPPATCH', `${id}/`, `<D:propertyupdate ${xmlns}>${set(`<D:displayname>${name}</D:displayname>`)}</D:propertyupdate>`),
    /** `path` is like `work/standup.ics`, and `text` a whole calendar; see tests/calendars/ical.mjs. */
    put: (path, text) => send('PUT', path, text, 'text/calendar'),
    remove: (path) => send('DELETE', path),
  };
}
