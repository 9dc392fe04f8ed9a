// example.test as a small provider would run it: Dovecot for mail, and Radicale behind HTTPS for calendars.
import { calendar, event, stamp } from '../calendars/ical.mjs';
import { startDovecot } from '../servers/dovecot.mjs';
import { startRadicale } from '../servers/radicale.mjs';
import { CONFIG_PATH, autoconfig, redirectTo, startInternet } from './internet.mjs';

export const ADDRESS = 'ann@example.test';
export const PASSWORD = 'correct horse';

/** One that lasts all of today, in any time zone. */
const eventOfToday = (title) => calendar(event(title, title, `DTSTART;VALUE=DATE:${stamp(-1)}`, `DTEND;VALUE=DATE:${stamp(2)}`));

/** Mail is found by autoconfig, and the calendar by its well-known address. `home` is put on that network. */
export async function startProvider(t, home) {
  const net = await startInternet(t);
  const login = { user: ADDRESS, password: PASSWORD };
  const [dovecot, radicale] = await Promise.all([startDovecot(t, { ...login, tls: net.ca }), startRadicale(t, login)]);
  dovecot.deliver(`From: Bob <bob@example.test>\r\nDate: ${new Date().toUTCString()}\r\nSubject: Lunch on the roof\r\n\r\nBring a sandwich.\r\n`);
  await radicale.put('work/today.ics', eventOfToday('Harbour festival'));
  net.sites = {
    'autoconfig.example.test': { [CONFIG_PATH]: autoconfig(['127.0.0.1', dovecot.tlsPort]) },
    'example.test': { '/.well-known/caldav': redirectTo('https://dav.example.test/.well-known/caldav') },
    'dav.example.test': { '*': new URL(radicale.url) },
    'feeds.test': { '/marker/basic.ics': eventOfToday('School play') },
    'autoconfig.thunderbird.net': {},
  };
  net.configure(home);
  /** How often a password has reached a web server. */
  const webLogins = () => net.requests.filter(({ hasLogin }) => hasLogin).length;
  return { net, dovecot, radicale, webLogins };
}
