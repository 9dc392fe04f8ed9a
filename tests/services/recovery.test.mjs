// Crashes, outages, and names that change hands behind Lanyard's back.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { until } from '../support/index.mjs';
import { OWNER, assertFails, newLogin, openCommunity, spelled, startServers } from './common.mjs';

const servers = await startServers({ after });
const ids = Object.keys(servers);

/** Kills the daemon at work on `request`, once the relay has lost a call or its reply. */
async function crashDuring(community, id, request) {
  const relay = community.relays[id];
  const asked = request.then((reply) => reply.text, () => 'no reply');
  await until('the call to be cut', () => relay.losses > 0, { every: 5 });
  await community.home.killDaemon();
  assert.equal(await asked, 'no reply');
  relay.withhold = relay.intercept = undefined;
  relay.hangUp();
}

/** SSH hides what is asked, so there the reply to lose is the first one after the account has appeared. */
function loseReplyToCreation(relay, server, name) {
  relay.withhold = (request) => server.creation?.test(request) ?? server.has(name);
}

for (const [id, server] of Object.entries(servers)) {
  test(`${id}: an account that was made just before a crash is adopted`, async (t) => {
    const community = await openCommunity(t, { [id]: server });
    const { canReplacePassword } = await community.setUp(id);
    const key = server.newKey?.();
    loseReplyToCreation(community.relays[id], server, 'orphan');
    await crashDuring(community, id, community.create(OWNER, id, 'orphan', { publicKey: key?.publicKey }));
    assert.equal(await server.has('orphan'), true);

    await community.startDaemon();
    const accounts = await community.settled();
    assert.deepEqual(accounts.map(({ name, status }) => [name, status]), [[spelled(id, 'orphan'), 'active']]);
    if (key || canReplacePassword) {
      const login = key ?? (await community.must(OWNER, 'POST', `/api/hosted-accounts/${accounts[0].id}/password`)).password;
      assert.equal(await server.admits('orphan', login), true);
    }
    await community.assertSecretsKept();
  });

  test(`${id}: an account that a stranger made during a crash is not`, async (t) => {
    const community = await openCommunity(t, { [id]: server });
    await community.setUp(id);
    const relay = community.relays[id];
    if (server.creation) relay.intercept = (request) => server.creation.test(request) && 'lose';
    else loseReplyToCreation(relay, server, 'contested');
    await crashDuring(community, id, community.create(OWNER, id, 'contested'));
    if (!server.creation) await server.remove('contested');
    const theirs = newLogin(server);
    await server.register('contested', theirs, 'contested@example.test');

    await community.startDaemon();
    assert.deepEqual((await community.settled()).filter(({ status }) => status !== 'deleted'), []);
    await community.call(OWNER, 'DELETE', `/api/integrations/${id}/accounts/contested`);
    assertFails(await community.create(OWNER, id, 'contested'), 409);
    assert.equal(await server.admits('contested', theirs), true);
    await community.created(OWNER, id, 'uncontested');
  });

  // A wiki never frees a name, and Prosody tells nothing that sets two holders of one apart.
  if (id === 'mediawiki' || id === 'xmpp') continue;

  test(`${id}: a name that was deleted there and registered by a stranger is left alone`, async (t) => {
    const community = await openCommunity(t, { [id]: server });
    await community.setUp(id);
    const theirs = newLogin(server);
    const changes = {
      suspended: (path) => ['PATCH', path, { status: 'suspended' }],
      rekeyed: (path, account) =>
        server.newKey ? ['PATCH', path, { metadata: { publicKey: server.newKey().publicKey } }] : ['POST', `/api/hosted-accounts/${account.id}/password`],
      deleted: (path) => ['DELETE', path],
    };
    const made = {};
    for (const name of Object.keys(changes)) {
      const member = await community.member(name);
      made[name] = { member, ...(await community.created(member, id, name)) };
    }
    // Atheme tells a registration's time in whole seconds, which tick with the monotonic clock, not the wall clock.
    const madeAt = Date.now();
    await until('a whole second to pass', () => Date.now() > madeAt + 1050);

    for (const [name, change] of Object.entries(changes)) {
      const { member, account, path } = made[name];
      await server.remove(name);
      await server.register(name, theirs, `${name}@example.test`);
      const reply = await community.call(member, ...change(path, account));
      assert.equal(await server.admits(name, theirs), true, `the stranger's account was ${name}`);
      assert.equal(reply.status < 300, name === 'deleted', reply.text);
      assert.deepEqual((await community.accounts(member)).map(({ status }) => status), ['deleted']);
    }
  });
}

test('a deletion is finished after a crash, whether or not it had reached the service', async (t) => {
  for (const [name, fault] of [['unsent', 'intercept'], ['unheard', 'withhold']]) {
    const community = await openCommunity(t, { xmpp: servers.xmpp });
    await community.setUp('xmpp');
    const { path } = await community.created(OWNER, 'xmpp', name);
    community.relays.xmpp[fault] = (request) => request.includes('#delete-user') && 'lose';
    await crashDuring(community, 'xmpp', community.call(OWNER, 'DELETE', path));
    assert.equal(await servers.xmpp.has(name), name === 'unsent');

    await community.startDaemon();
    assert.deepEqual([(await community.settled())[0].status, await servers.xmpp.has(name)], ['deleted', false]);
  }
});

test("a suspension by the service's own admin is noticed, and the member cannot lift it", async (t) => {
  const community = await openCommunity(t, { pubnix: servers.pubnix });
  await community.setUp('pubnix');
  const member = await community.member('dev');
  const { path, login } = await community.created(member, 'pubnix', 'banned');
  await servers.pubnix.sh('usermod --expiredate 2020-01-01 banned');
  assertFails(await community.call(member, 'PATCH', path, { status: 'active' }), 403, /admin/);
  assert.deepEqual([(await community.accounts(member))[0].status, await servers.pubnix.admits('banned', login)], ['suspended', false]);
});

test('a suspension that found the service down is made when it is back', async (t) => {
  const community = await openCommunity(t, { xmpp: servers.xmpp });
  await community.setUp('xmpp');
  const { login } = await community.created(OWNER, 'xmpp', 'noisy');
  community.relays.xmpp.isDown = true;
  await community.cli(['suspend', 'xmpp', 'noisy'], 5);
  const [{ status, hosting }] = await community.accounts();
  assert.deepEqual([status, hosting.pending], ['active', 'suspended']);

  community.relays.xmpp.isDown = false;
  assert.equal((await community.settled())[0].status, 'suspended');
  assert.equal(await servers.xmpp.logIn('noisy', login), 'account-disabled');
});

test('a deletion that found the service down can be withdrawn, and a lost reply to a new password is told of', async (t) => {
  const community = await openCommunity(t, { mailcow: servers.mailcow });
  await community.setUp('mailcow');
  await community.created(OWNER, 'mailcow', 'kept');
  const [relay, [{ id }]] = [community.relays.mailcow, await community.accounts()];
  relay.isDown = true;
  assertFails(await community.call(OWNER, 'DELETE', `/api/integrations/mailcow/accounts/${id}`), 502, /keeps trying/);
  await community.must(OWNER, 'PATCH', `/api/integrations/mailcow/accounts/${id}`, { status: 'active' });
  relay.isDown = false;
  assert.deepEqual((await community.accounts()).map(({ status, hosting }) => [status, hosting.pending]), [['active', null]]);

  relay.intercept = (request) => /edit\/mailbox/.test(request) && 'lose';
  const renewal = community.call(OWNER, 'POST', `/api/hosted-accounts/${id}/password`);
  await until('the call to be cut', () => relay.losses > 0);
  relay.intercept = undefined;
  relay.hangUp();
  assertFails(await renewal, 502, /may have changed/);
  assert.match((await community.accounts())[0].lastError, /may have changed/);
  await community.must(OWNER, 'POST', `/api/hosted-accounts/${id}/password`);
  assert.equal((await community.accounts())[0].lastError, null);
});

test('with one service down, deleting a user cleans up the others, says so, and finishes later', async (t) => {
  const community = await openCommunity(t, servers);
  await Promise.all(ids.map((id) => community.setUp(id)));
  const enrol = async (name) => {
    const member = await community.member(name);
    const made = await Promise.all(ids.map((id) => community.created(member, id, name)));
    return async () => (await Promise.all(ids.map(async (id, n) => (await servers[id].admits(name, made[n].login)) && id))).filter(Boolean);
  };
  const [leaversLogins, stayersLogins] = [await enrol('leaver'), await enrol('stayer')];
  assert.deepEqual(await leaversLogins(), ids);

  community.relays.irc.isDown = true;
  const { warnings } = await community.must(OWNER, 'DELETE', '/api/users/leaver');
  assert.equal(warnings.length, 1, warnings.join('\n'));
  assert.match(warnings[0], /leaver on irc is not deleted/);
  assert.deepEqual(await leaversLogins(), ['irc']);
  assert.equal(await servers.pubnix.sh('find /home -name leaver'), '');
  assert.ok(!(await community.must(OWNER, 'GET', '/api/users')).users.some(({ name }) => name === 'leaver'));

  await community.home.killDaemon();
  community.relays.irc.isDown = false;
  await community.startDaemon();
  await until('the nick to be dropped', async () => !(await servers.irc.has('leaver')));
  await community.settled();
  assert.deepEqual(await stayersLogins(), ids);
  await community.assertSecretsKept();
});
