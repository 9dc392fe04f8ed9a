// Every route, called by every kind of caller. The routes come from the daemon's OpenAPI document,
// and who may call each is written out here, so a new route fails until it is given a line.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startFake, until } from '../support/index.mjs';
import { OWNER, PERSON, call, grant, listeningHome, manifestAt, must, store, teammate } from './common.mjs';

const ABILITIES = [...PERSON, 'refresh-token', 'act-for-users'];

// The grants named after an ability are the member's, but for act-for-users, which takes an admin.
// Routes about one account are aimed at each of these in turn.
const TARGETS = ['personal', 'shared'];
const people = ['socket', 'owner', 'admin', 'member', 'peer', 'outsider'];
const anyKey = [...people, ...ABILITIES, 'confined'];
const having = (ability) => [...people, ability, ...(ability === 'administer' ? [] : ['confined'])];
const admins = ['socket', 'owner', 'admin'];
const seeing = { personal: [...admins, 'member', 'status'], shared: [...admins, 'member', 'peer', 'status'] };
const managing = { personal: [...admins, 'member', 'manage'], shared: admins };
const using = (ability) => ({ personal: ['member', ability], shared: admins });

const RULES = [
  [anyKey, 'getHealth getOpenApi listIntegrations revokeOwnKey'],
  [having('status'), 'getStatus listAccounts followEvents listIntegrationAccounts listServices listHostedAccounts'],
  [having('manage'), 'checkIdentifier replacePassword'],
  [[...admins, 'outsider'], 'setUpService removeService testService runOperation forgetHostedAccount'],
  [having('items'), 'listItems getItemText getAgenda'],
  [having('token'), 'getCredential'],
  [having('manage'), 'listProviders getProvider syncAll getSignIn cancelSignIn pasteRedirect'],
  [having('manage'), 'listSubscriptions listWebhookEvents retryWebhookEvents'],
  [managing, 'addSubscription removeSubscription'],
  [[...people, 'manage'], 'addAccount startSignIn discover connectSandbox createIntegrationAccount upsertIntegrationAccount'],
  [having('administer'), 'listGrants createGrant revokeGrant getAudit createPairing'],
  [[...admins, 'outsider'], 'listUsers addUser changeUser removeUser'],
  [[...admins, 'outsider'], 'addPerson changePerson removePerson importPeople getMeetingCosts'],
  [[...people, 'items'], 'listPeople'],
  [['socket', 'owner'], 'runDoctor getLogs addProvider getProviderForm changeProvider removeProvider getSettings changeSettings setMailPassword sendTestEmail revokeSandbox'],
  [['socket'], 'unlockVault rotateKeys moveKey resetVault setMirrorEncryption backUp getHoldings restore import listOrganizations addOrganization removeOrganization shutDown restart'],
  [['socket'], 'getLender borrowSignIn'],
  [['pairing'], 'redeemPairing'],
  [seeing, 'getAccount getHistory getIntegrationAccount'],
  [managing, 'refreshAccount pauseAccount resumeAccount changeAccount chooseParts syncAccount disconnectAccount patchIntegrationAccount deleteIntegrationAccount'],
  [using('token'), 'getToken getGreetingSecret'],
  [using('proxy-read'), 'proxyGet'],
  [using('proxy-write'), 'proxyPost proxyPut proxyPatch proxyDelete'],
  [{ personal: ['refresh-token'], shared: [] }, 'getRefreshToken'],
];
const allowedOn = Object.fromEntries(RULES.flatMap(([who, names]) => names.split(' ').map((name) => [name, who])));

// Bodies that get as far as the check on the caller, where that comes after reading them.
const BODIES = {
  addAccount: { provider: 'nowhere', name: 'n', tokens: '{}' },
  chooseParts: { sync: ['all'] },
  discover: { address: '' },
  importPeople: { content: '' },
  startSignIn: { provider: 'nowhere' },
  createIntegrationAccount: () => ({ accessToken: 'a', accountId: crypto.randomUUID() }),
  upsertIntegrationAccount: () => ({ accessToken: 'a', accountId: crypto.randomUUID() }),
};
// After it the caller's key is gone.
const LAST = ['revokeOwnKey'];

async function cast(home) {
  const [admin, member, peer] = [await teammate(home, 'admin', 'admin'), await teammate(home, 'member', 'member'), await teammate(home, 'peer', 'member')];
  await store(home, member, 'acme', 'other');
  const callers = { socket: OWNER, admin, member, peer, nobody: {}, unknown: { key: 'lyk_unknown' } };
  callers.owner = await grant(home, OWNER, PERSON);
  callers.outsider = await must(home, OWNER, 'POST', '/api/organizations', { name: 'elsewhere', owner: 'boss' });
  callers.confined = await grant(home, member, ABILITIES.filter((it) => !['administer', 'act-for-users'].includes(it)), { accounts: ['other'] });
  callers.pairing = { key: (await must(home, member, 'POST', '/api/pairings', {})).code.split('/')[3] };
  for (const ability of ABILITIES) {
    callers[ability] = await grant(home, OWNER, [ability], { user: ability === 'act-for-users' ? 'admin' : 'member' });
  }
  callers.revoked = await grant(home, OWNER, PERSON);
  await must(home, OWNER, 'DELETE', `/api/grants/${callers.revoked.name}`);
  // The socket goes last, since it alone can shut the daemon down.
  return Object.fromEntries(Object.entries(callers).reverse());
}

async function scene(t) {
  const home = await listeningHome(t);
  const upstream = await startFake(t, { 'POST /token': { json: { access_token: 'marker-access-next' } }, 'POST /revoke': {} });
  home.writeProvider('acme', manifestAt(upstream.url));
  const daemon = await home.startDaemon();
  return { home, daemon, callers: await cast(home) };
}

test('each route admits exactly the callers that its rule names', async (t) => {
  const { home, daemon, callers } = await scene(t);

  const { paths } = await must(home, OWNER, 'GET', '/api/openapi.json');
  const routes = Object.entries(paths).flatMap(([path, methods]) => Object.entries(methods).map(([method, { operationId }]) => ({ path, method, name: operationId })));
  assert.deepEqual(routes.map(({ name }) => name).sort(), Object.keys(allowedOn).sort(), 'every route needs a line in RULES');
  routes.sort((a, b) => LAST.indexOf(a.name) - LAST.indexOf(b.name));

  const wrong = [];
  for (const { path, method, name } of routes) {
    for (const target of Array.isArray(allowedOn[name]) ? [undefined] : TARGETS) {
      const allowed = target ? allowedOn[name][target] : allowedOn[name];
      let account;
      for (const [who, caller] of Object.entries(callers)) {
        if (target) account ??= await store(home, target === 'shared' ? OWNER : callers.member, 'acme', target, { shared: target === 'shared' });
        const filled = path.replace('{name}', target ?? 'none').replace('{accountId}', account?.id).replace('/integrations/{id}', '/integrations/acme').replace(/\{\w+\}/g, 'none');
        const body = typeof BODIES[name] === 'function' ? BODIES[name]() : BODIES[name];
        const reply = await call(home, caller, method.toUpperCase(), filled, body);
        reply.stream?.destroy();

        const isHidden = target && /^There is no (account called|acme account)/.test(reply.body?.error?.message);
        const outcome = isHidden ? 404 : [401, 403, 429].includes(reply.status) || reply.status >= 500 ? reply.status : 'admitted';
        const refusals = ['nobody', 'unknown', 'revoked'].includes(who) ? [401, 429] : who === 'outsider' && target && name !== 'getRefreshToken' ? [404] : [403];
        if (!(allowed.includes(who) ? ['admitted'] : refusals).includes(outcome)) wrong.push(`${name} on ${target ?? '-'} as ${who}: ${reply.status} ${reply.text?.slice(0, 120)}`);
        if (!/^get(Token|RefreshToken)$/.test(name) && reply.text?.includes('marker-')) wrong.push(`${name} as ${who} shows a token`);
        if (outcome === 'admitted' && method !== 'get') account = undefined;
      }
    }
    if (name === 'restart') await until('the new daemon', () => home.daemonPid());
    if (name === 'shutDown') await daemon.done.then(() => home.startDaemon());
  }
  assert.deepEqual(wrong, []);
});

// These two routes name their account in the body. A status cannot judge them, since a caller may rightly
// get an account of their own by that name: what counts is whose token the target holds afterwards.
const adding = (name, token, shared) => ['/api/accounts', { provider: 'acme', name, shared, tokens: JSON.stringify({ access_token: token, account_id: name }) }];
const signingIn = (token, more) => ['/api/sign-ins', { method: 'token', token, ...more }];
const itsUser = ['member', 'manage'];
const REPLACEMENTS = [
  ['addAccount', { personal: itsUser, shared: [] }, (name, token) => adding(name, token, false)],
  ['addAccount as shared', { personal: [], shared: admins }, (name, token) => adding(name, token, true)],
  ['startSignIn again', managing, (account, token) => signingIn(token, { account })],
  ['startSignIn by name', { personal: itsUser, shared: [] }, (name, token) => signingIn(token, { provider: 'acme', name })],
  ['startSignIn by name as shared', { personal: [], shared: admins }, (name, token) => signingIn(token, { provider: 'acme', name, shared: true })],
];

test("addAccount and startSignIn replace an account's token only for those who may", async (t) => {
  const { home, callers } = await scene(t);
  const wrong = [];
  for (const [way, allowed, request] of REPLACEMENTS) {
    for (const target of TARGETS) {
      const user = target === 'shared' ? OWNER : callers.member;
      for (const [who, caller] of Object.entries(callers)) {
        const { id } = await store(home, user, 'acme', target, { shared: target === 'shared' });
        const reply = await call(home, caller, 'POST', ...request(target, 'marker-replacement'));
        const made = reply.body?.account ?? reply.body?.signIn?.account;
        const { accessToken } = await must(home, user, 'GET', `/api/accounts/${target}/token`);

        const outcome = accessToken === 'marker-replacement' ? 'replaced' : made && made.id !== id ? 'another' : reply.status;
        const refusals = ['nobody', 'unknown', 'revoked'].includes(who) ? [401, 429] : who === 'outsider' ? [404, 'another'] : [403, 409];
        // A new sign-in may be told that the name is taken, even by the caller's own account.
        const successes = way.includes('by name') ? ['replaced', 409] : ['replaced'];
        if (!(allowed[target].includes(who) ? successes : refusals).includes(outcome)) wrong.push(`${way} on ${target} as ${who}: ${outcome} ${reply.text.slice(0, 120)}`);
        if (made) await must(home, caller, 'DELETE', `/api/integrations/acme/accounts/${made.id}`);
      }
    }
  }
  assert.deepEqual(wrong, []);
});
