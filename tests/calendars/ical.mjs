// Writing iCalendar text for tests, with dates that are near today.

const DAY = 24 * 3600 * 1000;

/** The UTC date so many days from now, as 2026-03-09. */
export const day = (ahead = 0) => new Date(Date.now() + ahead * DAY).toISOString().slice(0, 10);

/** That date as iCalendar writes it, with a time such as `0900` if one is given. */
export const stamp = (ahead, time) => day(ahead).replaceAll('-', '') + (time ? `T${time}00` : '');

/** An event of an hour, tomorrow at 09:00 UTC, unless `lines` give it a DTSTART. */
export function event(uid, title, ...lines) {
  const times = lines.some((line) => line.startsWith('DTSTART')) ? [] : [`DTSTART:${stamp(1, '0900')}Z`, 'DURATION:PT1H'];
  return ['BEGIN:VEVENT', `UID:${uid}`, 'DTSTAMP:20200101T000000Z', `SUMMARY:${title}`, ...times, ...lines, 'END:VEVENT'].join('\r\n');
}

/** `parts` are events, zones and single lines. */
export const calendar = (...parts) => ['BEGIN:VCALENDAR', 'VERSION:2.0', 'PRODID:-//Lanyard//Tests//EN', ...parts, 'END:VCALENDAR', ''].join('\r\n');
