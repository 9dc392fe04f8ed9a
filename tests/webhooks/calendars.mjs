// The fakes of Google and Outlook, with subscriptions that run out by the station's clock.
import { randomUUID } from 'node:crypto';
import google from '../conformance/fixtures/google.mjs';
import outlook from '../conformance/fixtures/outlook.mjs';
import { must } from '../conformance/harness/strict.mjs';
import { DAY } from '../conformance/harness/time.mjs';
import { until } from '../support/index.mjs';

const LONGEST_LIFE = 7 * DAY;
const NO_CONTENT = { status: 204 };

function googleSide(station, { hooks, live }) {
  const ring = (hook, state = 'exists') => {
    const headers = {
      'x-goog-channel-id': hook.id,
      'x-goog-channel-token': hook.secret,
      'x-goog-resource-id': hook.resourceId,
      'x-goog-resource-state': state,
      'x-goog-message-number': ++hook.messages,
    };
    return station.post(hook.url, { headers });
  };
  const routes = {
    async 'POST /calendar/v3/calendars/:id/events/watch'({ json, params }) {
      const ends = Math.min(Number(json.expiration ?? Infinity), station.now() + LONGEST_LIFE);
      const hook = { id: json.id, url: json.address, secret: json.token, resourceId: randomUUID(), messages: 0, ends };
      must(!hooks.has(hook.id), 'a channel id is used once');
      hooks.set(hook.id, Object.assign(hook, { watchesFeed: params.id === 'primary' }));
      must((await ring(hook, 'sync')).status === 200, 'the first message, which precedes this reply, must be taken');
      return { json: { kind: 'api#channel', id: hook.id, resourceId: hook.resourceId, expiration: String(ends) } };
    },
    'POST /calendar/v3/channels/stop'({ json }) {
      const isLive = live().some(({ id, resourceId }) => id === json.id && resourceId === json.resourceId);
      return isLive && hooks.delete(json.id) ? NO_CONTENT : google.offLimits;
    },
  };
  return { fixture: { ...google, routes: { ...google.routes, ...routes } }, feed: 'Home', ring };
}

function outlookSide(station, { hooks, live }) {
  const gone = { status: 404, json: { error: { code: 'ResourceNotFound', message: 'The object was not found.' } } };
  const find = ({ id }) => live().find((hook) => hook.id === id);
  const extend = (hook, { expirationDateTime }) => {
    hook.ends = Date.parse(expirationDateTime);
    must(hook.ends <= station.now() + LONGEST_LIFE, 'a subscription lives 7 days at most');
    return { id: hook.id, expirationDateTime };
  };
  const routes = {
    async 'POST /subscriptions'({ json }) {
      const { notificationUrl: url, lifecycleNotificationUrl: lifecycleUrl, clientState: secret, resource } = json;
      const { text } = await station.post(`${url}?validationToken=Validation%3A+Testing`);
      must(text === 'Validation: Testing', 'the validation token must be echoed');
      const hook = { id: randomUUID(), url, lifecycleUrl, secret, watchesFeed: /events/.test(resource) };
      hooks.set(hook.id, hook);
      return { status: 201, json: extend(hook, json) };
    },
    'PATCH /subscriptions/:id': ({ params, json }) => (find(params) ? { json: extend(find(params), json) } : gone),
    'DELETE /subscriptions/:id': ({ params }) => (find(params) && hooks.delete(params.id) ? NO_CONTENT : gone),
    'GET /subscriptions': () => ({ json: { value: live().map(({ id, url }) => ({ id, notificationUrl: url })) } }),
  };
  const ring = (hook, lifecycleEvent) => {
    const news = lifecycleEvent ? { lifecycleEvent } : { changeType: 'updated', resourceData: { id: 'AAkALg' } };
    const body = JSON.stringify({ value: [{ subscriptionId: hook.id, clientState: hook.secret, ...news }] });
    return station.post(lifecycleEvent ? hook.lifecycleUrl : hook.url, { body });
  };
  const check = (request) => request.url.pathname.includes('/subscriptions') || outlook.check(request);
  return { fixture: { ...outlook, check, routes: { ...outlook.routes, ...routes } }, feed: 'calendar', ring };
}

/** Signs in to `google` or `outlook`, where a meeting begins now, and waits until Lanyard has subscribed. */
export async function connectCalendar(station, provider) {
  const hooks = new Map();
  const live = () => [...hooks.values()].filter(({ ends }) => ends > station.now());
  const { fixture, feed, ring } = { google: googleSide, outlook: outlookSide }[provider](station, { hooks, live });
  let meeting;
  const account = await station.connect(provider, fixture, (world) => (meeting = world.add(world.feed(feed))));

  /** Waits until the provider and Lanyard agree on subscriptions that all outlast `time`, and gives them. */
  const subscribedPast = (time) =>
    until(
      () => `subscriptions. ${account.world.violations}\n${station.daemon.stderr}`,
      async () => {
        const ours = (await station.home.call('GET', '/api/subscriptions')).body.subscriptions;
        const stands = ({ state, expiresAt }) => state === 'active' && Date.parse(expiresAt) > time;
        return ours.length > 0 && ours.every(stands) && live().length === ours.length && ours;
      },
    );
  await subscribedPast(station.now());
  await station.drained();
  await account.settled();

  const hook = () => live().find(({ watchesFeed }) => watchesFeed);
  return Object.assign(account, { hooks, live, hook, ring, meeting, subscribedPast });
}
