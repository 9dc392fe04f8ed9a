// Many accounts against oidc-provider, which ends a grant when a refresh token is used twice.
import assert from 'node:assert/strict';
import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { setStorage } from 'oidc-provider/lib/adapters/memory_adapter.js';
import { Home, startFake, startOidc } from '../support/index.mjs';
import { assertBlamesLostReply } from './lost-reply.mjs';
import { beginSignIn, must, outcomeOf } from './provider.mjs';

const READERS = 8;
const REFRESHERS = 8;
/** Short, so that background refreshes meet the forced ones. */
const TOKEN_SECONDS = 20;
/** Counted in refreshes, so that a slow machine sees as many of each. */
const OUTAGE_EVERY = 40;
const ROTATION_EVERY = 100;
/** Every other drop comes just as an outage begins, so the retry fails too. */
const DROP_EVERY = 20;
const REQUESTS_AN_OUTAGE = 6;

/** Each stops the request before the server sees it. */
const OUTAGES = [
  () => ({ status: 503, body: 'Service Unavailable' }),
  () => ({ status: 404, json: { error: 'Not Found' } }),
  () => ({ status: 200, body: '<html>Accept the terms of this Wi-Fi</html>' }),
  () => ({ status: 429, headers: { 'retry-after': '1' }, json: {} }),
  () => 'reset',
  () => sleep(500, 'reset'),
];

const pick = (choices) => choices[randomInt(choices.length)];
const subjectOf = (idToken) => JSON.parse(Buffer.from(idToken.split('.')[1], 'base64url')).sub;

/**
 * A gateway before the token endpoint. It notes whose each access token is. With `drops` it cuts off some
 * replies after the server has rotated, and with `grace` it gives such a reply again when its token comes back.
 */
async function startGateway(owner, oidc, tally, { drops, grace }) {
  // A login is `{ isDoomed, repair }`, and a new sign-in makes a new one.
  const [owners, logins, dropped] = [new Map(), new Map(), new Map()];
  const gateway = { owners, logins, hasOutages: true };
  let failuresLeft = 0;
  const server = await startFake(owner, {
    'POST /token': async ({ form }) => {
      const isTroubled = gateway.hasOutages && form.refresh_token;
      if (isTroubled && failuresLeft-- > 0) {
        tally.failedRequests += 1;
        return OUTAGES[tally.outages % OUTAGES.length]();
      }
      const missed = dropped.get(form.refresh_token);
      if (grace && missed) {
        dropped.delete(form.refresh_token);
        tally.livedByGrace += 1;
        return { json: missed };
      }
      const reply = await fetch(`${oidc.url}/token`, { method: 'POST', body: new URLSearchParams(form) });
      const json = await reply.json();
      if (reply.ok) owners.set(json.access_token, subjectOf(json.id_token));
      else if (!missed) tally.rejections += 1;
      if (!reply.ok || !form.refresh_token) return { status: reply.status, json };

      if (++tally.refreshes % OUTAGE_EVERY === 0 && isTroubled) {
        tally.outages += 1;
        failuresLeft = REQUESTS_AN_OUTAGE;
      }
      const login = logins.get(subjectOf(json.id_token));
      if (!drops || !isTroubled || tally.refreshes % DROP_EVERY !== 0 || login.isDoomed) return { json };
      tally.droppedReplies += 1;
      dropped.set(form.refresh_token, json);
      login.isDoomed = !grace;
      return 'reset';
    },
  });
  return Object.assign(gateway, { url: server.url });
}

/** `lost` names the logins that were lost for no reason. Those that a dropped reply cost are counted, and made anew. */
export async function soak(owner, { accounts, refreshes, drops = false, grace = false }) {
  // The server's own store is a cache of 1,000 entries, which would forget live grants.
  setStorage(new Map());
  const tally = { refreshes: 0, reads: 0, outages: 0, failedRequests: 0, keyRotations: 0, rejections: 0 };
  Object.assign(tally, { droppedReplies: 0, lostToDroppedReply: 0, livedByGrace: 0 });
  const oidc = await startOidc(owner, { accessTokenSeconds: TOKEN_SECONDS });
  const gateway = await startGateway(owner, oidc, tally, { drops, grace });
  const home = new Home(owner);
  home.writeProvider('acme', oidc.manifest({ oauth: `token_url = "${gateway.url}/token"` }));
  await home.startDaemon();

  const names = Array.from({ length: accounts }, (_, number) => `person${number}`);
  const signIn = async (name, request) => {
    const begun = await beginSignIn(home, request);
    await oidc.approve(begun.url, { login: name });
    assert.equal((await outcomeOf(home, begun)).state, 'connected');
    gateway.logins.set(name, {});
  };
  gateway.hasOutages = false;
  for (const name of names) await signIn(name, { provider: 'acme', name });
  gateway.hasOutages = true;

  const problems = [];
  const repeat = async (step) => {
    while (tally.refreshes < refreshes && problems.length === 0) await step(pick(names));
  };
  const repair = async (name) => {
    await assertBlamesLostReply(home, name).catch(({ message }) => problems.push(message));
    tally.lostToDroppedReply += 1;
    await signIn(name, { account: name });
  };
  const ask = async (method, name, action) => {
    const login = gateway.logins.get(name);
    const { body } = await home.call(method, `/api/accounts/${name}/${action}`);
    if (body.ok || body.error.code === 'provider_unreachable') return body;
    if (login.isDoomed) await (login.repair ??= repair(name));
    else problems.push(`${action} of ${name}: ${body.error.message}`);
    return body;
  };
  const read = async (name) => {
    const askedAt = Date.now();
    const { ok, accessToken, expiresAt } = await ask('GET', name, 'token');
    if (ok) tally.reads += 1;
    if (ok && gateway.owners.get(accessToken) !== name) problems.push(`${name} was served another's token`);
    if (ok && Date.parse(expiresAt) < askedAt) problems.push(`${name} was served an expired token`);
    await sleep(20);
  };
  const force = async (name) => (await ask('POST', name, 'refresh')).ok || sleep(20);
  const rotateKeys = async () => {
    if (tally.refreshes < (tally.keyRotations + 0.5) * ROTATION_EVERY) return sleep(20);
    await must(home, 'POST', '/api/vault/rotate');
    tally.keyRotations += 1;
  };
  await Promise.all([...Array(READERS).fill(read), ...Array(REFRESHERS).fill(force), rotateKeys].map(repeat));

  // After a restart, only what reached the disk counts.
  gateway.hasOutages = false;
  await home.stopDaemon();
  await home.startDaemon();
  const lost = [];
  for (const name of names) {
    // This settles a reply that was dropped at the very end.
    if (drops) await ask('POST', name, 'refresh');
    const works = (await ask('POST', name, 'refresh')).ok && (await oidc.accepts((await ask('GET', name, 'token')).accessToken));
    if (!works) lost.push(name);
  }
  return { ...tally, accounts, lost, problems };
}
