// How a fake stops in the middle of a request.

/** The request breaks a rule of the provider's. It fails the test, whatever the connector makes of the refusal. */
export class Violation extends Error {}

/** The request is in order, and this is the provider's reply to it. */
export class Answer extends Error {
  constructor(reply) {
    super('answered early');
    this.reply = reply;
  }
}

export function must(condition, rule) {
  if (!condition) throw new Violation(rule);
}

/** Requires each of `expected` in a query, a body or the headers. */
export function mustHave(actual, expected) {
  for (const [name, value] of Object.entries(expected)) {
    must(actual?.[name] === value, `${name} must be ${value}, and is ${actual?.[name]}`);
  }
}

export function mustLack(actual, names, when) {
  for (const name of names) must(actual?.[name] === undefined, `${name} is not allowed ${when}`);
}

/** A page size that was asked for, which must be within the provider's limit. */
export function pageSize(asked, most, usual = most) {
  const size = Number(asked ?? usual);
  must(Number.isInteger(size) && size >= 1 && size <= most, `the page size must be from 1 to ${most}, and is ${asked}`);
  return size;
}

/** Epoch milliseconds from an RFC 3339 parameter. One that is left out gives `undefined`. */
export function instant(text) {
  if (text === undefined || text === null) return undefined;
  must(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/.test(text), `${text} is not an RFC 3339 time`);
  return Date.parse(text);
}

/** Only the named keys, for APIs that send no more than they are asked for. */
export const pick = (object, names) =>
  Object.fromEntries(Object.entries(object).filter(([name]) => names.includes(name)));

export const basic = (user, password) => `Basic ${btoa(`${user}:${password}`)}`;
