export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const midnight = Math.floor(Date.now() / DAY) * DAY;

/** RFC 3339 in whole seconds, as Lanyard prints it. */
export const iso = (time) => new Date(time).toISOString().replace(/\.\d+Z$/, 'Z');
export const isoMillis = (time) => new Date(time).toISOString();
/** The date this many days from today, so that a sample stays inside every sync window. */
export const day = (fromToday) => iso(midnight + fromToday * DAY).slice(0, 10);
/** The first whole epoch second at which `seconds` have passed. */
export const epochAfter = (seconds) => Math.ceil(Date.now() / SECOND + seconds);
