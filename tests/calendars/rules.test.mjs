// Seeded random series, compared with PyPI's recurring-ical-events. SEED=2 SERIES=1000 tries others.
// That library also applies an EXDATE to a local time that reads as the EXDATE does in UTC, which a rare seed shows.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { movableClock } from '../faults/clock.mjs';
import { installed } from '../servers/common.mjs';
import { Home } from '../support/index.mjs';
import { output } from '../support/process.mjs';
import { withFeed } from './common.mjs';
import { calendar, event } from './ical.mjs';

const [SEED, SERIES] = [process.env.SEED ?? '1', Number(process.env.SERIES ?? 250)];
/** The daemon's clock is set to the middle one, so that every run has the same rules and days. */
const [FROM, TODAY, TO] = ['2027-10-15', '2028-01-01', '2028-12-25'];
const DAY = 24 * 3600 * 1000;
const WEEKDAYS = ['MO', 'TU', 'WE', 'TH', 'FR', 'SA', 'SU'];
const ZONES = ['Europe/Berlin', 'America/New_York', 'Australia/Lord_Howe', 'Asia/Kolkata', 'Pacific Standard Time', 'UTC', 'floating', 'day'];

let drawn = 0;
const between = (least, most) => least + (createHash('sha256').update(`${SEED} ${drawn++}`).digest().readUInt32BE() % (most - least + 1));
const oneIn = (count) => between(1, count) === 1;
const pick = (list) => list[between(0, list.length - 1)];
const some = (draw) => [...new Set(Array.from({ length: between(1, 3) }, draw))].join();
const signed = (most) => between(1, most) * (oneIn(3) ? -1 : 1);
const compact = (time) => new Date(time).toISOString().replace(/[-:]|\.000Z/g, '');

function randomRule(isDay, start) {
  const frequency = pick(['YEARLY', 'MONTHLY', 'MONTHLY', 'WEEKLY', 'WEEKLY', 'DAILY', ...(isDay ? [] : ['HOURLY', 'MINUTELY'])]);
  const weekdays = () => `BYDAY=${some(() => pick(WEEKDAYS))}`;
  const nth = (most) => `BYDAY=${some(() => signed(most) + pick(WEEKDAYS))}`;
  const months = () => `BYMONTH=${some(() => between(1, 12))}`;
  const monthDays = () => `BYMONTHDAY=${some(() => signed(28))}`;
  const position = () => `BYDAY=MO,TU,WE,TH,FR;BYSETPOS=${some(() => signed(5))}`;
  const filters = {
    YEARLY: [months, monthDays, position, () => nth(52), () => `${months()};${nth(4)}`, () => `BYYEARDAY=${some(() => signed(366))}`, () => `BYWEEKNO=${some(() => signed(51))};${weekdays()}`],
    MONTHLY: [months, monthDays, weekdays, position, () => nth(5), () => `BYMONTHDAY=${between(29, 31)}`, () => `${weekdays()};BYMONTHDAY=1,2,3,4,5,6,7`],
  }[frequency] ?? [weekdays, months, () => `${weekdays()};${months()}`];
  const interval = { HOURLY: between(17, 50), MINUTELY: between(1000, 3000) }[frequency] ?? pick([1, 1, 2, 3, 5]);
  const parts = [`FREQ=${frequency}`, `INTERVAL=${interval}`, `WKST=${pick(WEEKDAYS)}`];
  if (!oneIn(4)) parts.push(pick(filters)());
  if (!isDay && !['HOURLY', 'MINUTELY'].includes(frequency) && oneIn(5)) parts.push(`BYHOUR=${some(() => between(0, 23))}`);
  return { parts, until: compact(start + between(0, 900) * DAY) };
}

function randomSeries(title) {
  const zone = pick(ZONES);
  const start = Date.parse(TODAY) + between(-500, 200) * DAY + between(0, 95) * 900_000;
  const forms = { day: (text) => `;VALUE=DATE:${text.slice(0, 8)}`, UTC: (text) => `:${text}Z`, floating: (text) => `:${text}` };
  const at = (time) => (forms[zone] ?? ((text) => `;TZID=${zone}:${text}`))(compact(time));
  const { parts, until } = randomRule(zone === 'day', start);
  const end = pick(['', `;COUNT=${between(1, 60)}`, `;UNTIL=${{ day: until.slice(0, 8), floating: until }[zone] ?? `${until}Z`}`]);
  const length = `DURATION:${zone === 'day' ? `P${between(1, 3)}D` : `PT${between(1, 8) * 15}M`}`;
  const lines = [`DTSTART${at(start)}`, length, `RRULE:${parts.join(';')}${end}`];
  if (oneIn(3)) lines.push(...[7, 14, 28, 35, 70].map((days) => `EXDATE${at(start + days * DAY)}`));
  if (oneIn(4)) lines.push(`RDATE${at(start + between(100, 300) * DAY)}`);
  const moved = event(title, `${title} moved`, `RECURRENCE-ID${at(start)}`, `DTSTART${at(start + between(-20, 20) * DAY)}`, length);
  return [event(title, title, ...lines), ...(oneIn(3) ? [moved] : [])].join('\r\n');
}

/** Python adds a length to the wall clock, where RFC 5545 wants exact time. So only whole days' ends are compared. */
function bySeries(events) {
  const found = {};
  for (const { title, startsAt, endsAt } of events.filter((one) => one.startsAt > FROM && one.startsAt < TO)) {
    (found[title.split(' ')[0]] ??= new Set()).add(`${startsAt} ${startsAt.includes('T') ? '' : endsAt} ${title}`);
  }
  return (title) => found[title] ?? new Set();
}

test('occurrences agree with recurring-ical-events', async (t) => {
  const series = Object.fromEntries(Array.from({ length: SERIES }, (_, number) => [`s${number}`, randomSeries(`s${number}`)]));
  const [text, home, TZ] = [calendar(...Object.values(series)), new Home(t), 'America/Santiago'];
  await home.startDaemon({ env: { ...movableClock(t, Math.round((Date.parse(TODAY) - Date.now()) / 1000)).env, TZ } });
  const env = { PATH: process.env.PATH, PYTHONPATH: installed('calendars', '`make test` installs it.'), TZ };
  const asking = output(t, 'python3', ['-s', fileURLToPath(new URL('oracle.py', import.meta.url)), '2027-10-10', '2028-12-30'], { env, stdin: text });
  const feed = await withFeed(t, text, home);
  const [ours, theirs] = [await feed.events(), JSON.parse(await asking)];
  assert.deepEqual((await feed.sync()).warnings, []);
  assert.ok(theirs.length > 10 * SERIES, `${theirs.length} occurrences are too few to tell`);
  const [oursOf, theirsOf] = [bySeries(ours), bySeries(theirs)];
  const differences = Object.entries(series).flatMap(([title, source]) => {
    const only = (one, other) => [...one].filter((entry) => !other.has(entry));
    const [extra, lacking] = [only(oursOf(title), theirsOf(title)), only(theirsOf(title), oursOf(title))];
    return extra.length + lacking.length > 0 ? [{ source, extra, lacking }] : [];
  });
  assert.equal(differences.length, 0, JSON.stringify(differences, null, 2));
  t.diagnostic(`${SERIES} series and ${theirs.length} occurrences`);
});
