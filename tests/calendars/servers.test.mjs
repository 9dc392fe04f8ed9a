// CalDAV, against servers that we did not write.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DAY, HOUR, movableClock } from '../faults/clock.mjs';
import { startCyrus } from '../servers/cyrus.mjs';
import { davClient } from '../servers/dav.mjs';
import { startRadicale } from '../servers/radicale.mjs';
import { startXandikos } from '../servers/xandikos.mjs';
import { Home, startDesktop, until } from '../support/index.mjs';
import { connectDav, connectFeed, connected, withDav } from './common.mjs';
import { calendar, day, event, stamp } from './ical.mjs';

async function startCyrusWithWork(owner) {
  const { url, user, password, calendarUrl } = await startCyrus(owner);
  const cyrus = { url, user, password, ...davClient(new URL('..', calendarUrl).href, { user, password }) };
  await cyrus.addCalendar('work', 'Work');
  return cyrus;
}

const SERVERS = { Radicale: startRadicale, Xandikos: startXandikos, Cyrus: startCyrusWithWork };
const standup = (rule, ...more) => calendar(event('standup', 'Standup', `RRULE:FREQ=DAILY;${rule}`), ...more);

for (const [name, start] of Object.entries(SERVERS)) {
  test(`calendars at ${name}`, async (t) => {
    const [server, home] = [await start(t), new Home(t)];
    await server.addCalendar('chores', 'Chores', 'VTODO');
    await server.put('work/standup.ics', standup('COUNT=3'));
    await server.put('work/caf%C3%A9%20%26%20co.ics', calendar(event('cafe', 'Café <b> & co', `DTSTART;VALUE=DATE:${stamp(5)}`, 'DESCRIPTION:Bring biscotti')));
    const dav = await withDav(home, server);
    const starts = async () => (await dav.events()).filter(({ title }) => title === 'Standup').map(({ startsAt }) => startsAt);

    await t.test('events reach the agenda and search, and a list of tasks is no calendar', async () => {
      const agenda = await home.json('agenda', '--date', day(1), '--days', '7');
      assert.deepEqual(agenda.map(({ title, container }) => `${title} in ${container}`), [...Array(3).fill('Standup in Work'), 'Café <b> & co in Work']);
      assert.deepEqual((await home.json('search', 'biscotti')).map(({ startsAt }) => startsAt), [day(5)]);
      const parts = (await dav.show()).parts.map(({ id }) => id);
      assert.ok(parts.includes('calendar/work') && !/chores|inbox|contacts|addressbook/i.test(parts.join()), parts.join());
    });

    await t.test('a sync with no change is one request, and a full one changes nothing', async () => {
      const { requests, changed, warnings } = await dav.sync();
      assert.deepEqual([requests, changed, warnings], [1, 0, []]);
      const full = await dav.sync('--full');
      assert.deepEqual([full.changed, full.removed], [0, 0]);
    });

    await t.test('a series that is shortened, changed, moved or removed leaves nothing behind', async () => {
      await server.put('work/standup.ics', standup('COUNT=2', event('standup', 'Standup', `RECURRENCE-ID:${stamp(2, '0900')}Z`, `DTSTART:${stamp(2, '1500')}Z`, 'DURATION:PT1H')));
      const { changed, removed } = await dav.sync();
      assert.deepEqual([changed, removed, await starts()], [1, 1, [`${day(1)}T09:00:00Z`, `${day(2)}T15:00:00Z`]]);
      await server.put('work/standup.ics', calendar(event('standup', 'Standup', `DTSTART:${stamp(9, '0700')}Z`, 'DURATION:PT1H', 'RRULE:FREQ=WEEKLY;COUNT=1')));
      await dav.sync();
      assert.deepEqual(await starts(), [`${day(9)}T07:00:00Z`]);
      await server.remove('work/standup.ics');
      await dav.sync();
      assert.deepEqual(await dav.titles(), ['Café <b> & co']);
    });

    await t.test('calendars come, are renamed, are switched off and go', async () => {
      await server.addCalendar('home', 'Home');
      await server.put('home/dentist.ics', calendar(event('dentist', 'Dentist')));
      await server.rename('work', 'Office');
      const places = async () => (await dav.sync()) && (await dav.events()).map(({ container }) => container);
      assert.deepEqual(await places(), ['Home', 'Office']);
      await home.ok(['set', 'dav', '--sync', 'Home']);
      assert.deepEqual(await places(), ['Home']);
      await home.ok(['set', 'dav', '--sync', 'all']);
      await server.remove('home/');
      assert.deepEqual(await places(), ['Office']);
    });

    await t.test('the address may be the well-known one, a home or one calendar', async (t) => {
      await server.addCalendar('trips', 'Trips');
      await server.put('trips/rome.ics', calendar(event('rome', 'Rome')));
      const titlesAt = async (url) => (await withDav(new Home(t), { ...server, url })).titles();
      for (const url of [new URL('/.well-known/caldav', server.url), server.home, server.home.slice(0, -1)]) {
        assert.deepEqual(await titlesAt(url), ['Rome', 'Café <b> & co'], `${url}`);
      }
      assert.deepEqual(await titlesAt(`${server.home}trips/`), ['Rome']);
      assert.match((await connectDav(home, { ...server, url: `${server.home}none/` }, { name: 'none' })).stderr, /has no calendars at that address/);
    });
  });
}

test('a changed password is tried once, is told of, and Reconnect keeps the events', async (t) => {
  const [radicale, desktop, clock] = [await startRadicale(t), await startDesktop(t, { keyring: false, tray: false }), movableClock(t)];
  const home = new Home(t, { env: desktop.env });
  await home.startDaemon({ env: clock.env });
  await radicale.put('work/standup.ics', standup('COUNT=1'));
  assert.match((await connectDav(home, { ...radicale, password: 'wrong' })).stderr, /does not accept the user name and password.*Nothing was saved/);
  const dav = await withDav(home, radicale);
  assert.equal(radicale.refusals(), 1);

  radicale.setPassword('né w pass');
  assert.match(await dav.failure(), /reconnect/i);
  await until('the alert', () => desktop.notifications().some(({ summary }) => /dav needs a new sign-in/.test(summary)));
  clock.set(HOUR / 2);
  assert.deepEqual([(await dav.show()).status, await dav.titles(), radicale.refusals()], ['revoked', ['Standup'], 2]);

  await home.ok(['reconnect', 'dav', '--token-stdin'], { stdin: 'né w pass\n' });
  const { changed, removed } = await dav.sync();
  assert.deepEqual([(await dav.show()).status, changed, removed, await dav.titles()], ['active', 0, 0, ['Standup']]);
  assert.deepEqual(home.filesContaining('w pass'), []);
});

test('meetings have their people, their links and their costs', async (t) => {
  const [radicale, home] = [await startRadicale(t, { user: 'ann@example.test' }), new Home(t)];
  const meeting = (title, answer, ...more) => {
    const people = ['ORGANIZER;CN=Bo:mailto:bo@example.test', `ATTENDEE;CN=Ann;PARTSTAT=${answer}:mailto:ann@example.test`];
    return radicale.put(`work/${title}.ics`, calendar(event(title, title, `DTSTART:${stamp(-1, '1200')}Z`, 'DURATION:PT30M', ...people, ...more)));
  };
  await meeting('Held', 'ACCEPTED', 'LOCATION:Hall', 'DESCRIPTION:Join at https://meet.google.com/abc-defg-hij.');
  await meeting('Declined', 'DECLINED');
  await meeting('Off', 'ACCEPTED', 'STATUS:CANCELLED');
  const events = await (await withDav(home, radicale)).events();
  assert.deepEqual(events.map(({ title, state, done }) => [title, state, done]), [['Declined', 'declined', true], ['Held', 'confirmed', false], ['Off', 'cancelled', true]]);
  const { attendees, organizer, location, meetingUrl, iCalUid } = events[1].fields;
  assert.deepEqual(attendees, [{ email: 'ann@example.test', name: 'Ann', response: 'accepted' }]);
  assert.deepEqual([events[1].author, organizer, location, meetingUrl, iCalUid], ['Bo', 'bo@example.test', 'Hall', 'https://meet.google.com/abc-defg-hij', 'Held']);

  for (const [name, rate] of [['ann', '100'], ['bo', '60']]) {
    await home.ok(['people', 'add', '--name', name, '--email', `${name}@example.test`, '--role', 'r', '--department', 'd', '--rate', rate]);
  }
  const costs = (await home.json('meetings')).map(({ title, costs: [{ cents }] }) => `${title} ${cents}`);
  assert.deepEqual(costs.sort(), ['Declined 3000', 'Held 8000']);
});

test('the window moves with the days, and a time with no zone moves with the traveller', async (t) => {
  const [radicale, home, clock] = [await startRadicale(t), new Home(t), movableClock(t)];
  await home.startDaemon({ env: { ...clock.env, TZ: 'Asia/Tokyo' } });
  await radicale.put('work/pills.ics', calendar(event('pills', 'Pills', `DTSTART:${stamp(-200, '1200')}`, 'RRULE:FREQ=DAILY')));
  const address = `${radicale.home}work/`.replace('//', `//${radicale.user}:${radicale.password}@`);
  const accounts = [await withDav(home, radicale), await connected(home, 'feed', connectFeed(home, address))];
  const syncEach = () => Promise.all(accounts.map(async (account) => (await account.sync()) && account.events()));
  const before = await syncEach();
  assert.deepEqual(before.map((events) => [events.length, events[0].startsAt.slice(11)]), Array(2).fill([90 + 366, '03:00:00Z']));

  await home.stopDaemon();
  await home.startDaemon({ env: { ...clock.env, TZ: 'America/Phoenix' } });
  const travelled = await syncEach();
  for (const [index, events] of travelled.entries()) {
    const idOn = (list) => list.find(({ startsAt }) => startsAt.startsWith(day(1))).externalId;
    assert.ok(events.every(({ startsAt }) => startsAt.endsWith('T19:00:00Z')));
    assert.equal(idOn(events), idOn(before[index]));
  }

  clock.set(10 * DAY);
  for (const [index, events] of (await syncEach()).entries()) {
    const moved = (at) => (Date.parse(events.at(at).startsAt) - Date.parse(travelled[index].at(at).startsAt)) / 1000 / DAY;
    assert.deepEqual([moved(0), moved(-1)], [10, 10]);
  }
});
