import { until } from '../../support/index.mjs';
import { Answer } from './strict.mjs';

export const SERVER_ERROR = { status: 502, headers: { 'content-type': 'text/html' }, body: '<h1>Bad Gateway</h1>' };

export const isLaterPage = ({ offset }) => offset > 0;

/** Gives `reply` for the pages that `isHit` picks, until the returned function is called. */
export function failPages(world, isHit, reply = SERVER_ERROR) {
  world.beforePage = (page) => {
    if (isHit(page)) throw new Answer(reply);
  };
  return () => (world.beforePage = undefined);
}

/** Leaves the pages that `isHit` picks unanswered until `release`. `reached` waits for the first of them. */
export function holdPages(world, isHit) {
  let [isReached, release] = [false];
  const released = new Promise((resolve) => (release = resolve));
  world.beforePage = (page) => {
    if (!isHit(page)) return undefined;
    isReached = true;
    return released;
  };
  return { release, reached: () => until('the page to be asked for', () => isReached, { every: 15 }) };
}
