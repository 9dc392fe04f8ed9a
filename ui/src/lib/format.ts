const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;
const UNITS: [Intl.RelativeTimeFormatUnit, number][] = [
  ['year', 365 * DAY],
  ['month', 30 * DAY],
  ['day', DAY],
  ['hour', 60 * MINUTE],
  ['minute', MINUTE],
];
const relative = new Intl.RelativeTimeFormat('en');

export function relativeTime(time: string, now: number): string {
  const distance = Date.parse(time) - now;
  const found = UNITS.find(([, length]) => Math.abs(distance) >= length);
  if (!found) return distance > 1000 ? 'in under a minute' : 'just now';
  const [unit, length] = found;
  return relative.format(Math.sign(distance) * Math.round(Math.abs(distance) / length), unit);
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/** `pull_request` and `pullRequest` both give "Pull request". */
export function inWords(identifier: string): string {
  const words = identifier.replace(/([a-z])([A-Z])/g, '$1 $2').replace(/[_-]+/g, ' ').toLowerCase();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

export function hostOf(url: string): string {
  try {
    return new URL(url).host;
  } catch {
    return url;
  }
}
