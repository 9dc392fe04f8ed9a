// Accounts on real Prosody, Atheme with InspIRCd, MediaWiki and OpenSSH, and on a fake Mailcow.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { OWNER, assertFails, newLogin, openCommunity, spelled, startServers } from './common.mjs';
import { NICKS_PER_EMAIL } from './servers/atheme.mjs';
import { DEFAULT_QUOTA } from './servers/mailcow.mjs';
import { HOST_SCRIPT } from './servers/pubnix.mjs';

const servers = await startServers({ after });

const MISREAD_NAMES = {
  xmpp: ['two words', 'ada@elsewhere.test', 'ada/phone', 'é', '.ada', 'a'.repeat(64)],
  irc: ['two words', '1st', '#channel', 'a.b', 'é', 'ada\r\nDROP', 'a'.repeat(32)],
  mediawiki: ['Ada|Boss', 'Ada#1', 'User:Ada', 'Ada@bot', '192.0.2.1', '___', '語'.repeat(86)],
  mailcow: ['two words', 'ada@elsewhere.test', 'a..b', 'ada.', '../all', 'a'.repeat(65)],
  pubnix: ['-rf', 'Ada', 'ab', '../ada', 'ada;id', 'a'.repeat(33)],
};

for (const [id, server] of Object.entries(servers)) {
  test(`${id}: an account is made, used, suspended, resumed and deleted from the command line`, async (t) => {
    const community = await openCommunity(t, { [id]: server });
    const { cli, flags } = community;
    const name = spelled(id, 'ada');
    const status = async () => (await cli(['show', id, name, '--json'])).body.status;
    await cli(['setup', id, ...flags(community.settings(id))]);
    await cli(['test', id]);

    const key = server.newKey?.();
    const inputs = key ? flags({ publicKey: key.publicKey }) : ['--set', 'email=ada@example.test'];
    const { account, password } = (await cli(['create', id, 'ada', ...inputs, '--json'])).body;
    assert.deepEqual([account.name, account.status, Boolean(password)], [name, 'active', !key]);
    assert.ok(account.hosting.instructions.some(({ value }) => value.includes(name)));
    let login = key ?? password;
    assert.equal(await server.admits(name, login), true);
    assert.equal(await server.admits(name, newLogin(server)), false);

    await cli(['suspend', id, name]);
    assert.deepEqual([await status(), await server.admits(name, login)], ['suspended', false]);
    if (id === 'xmpp') assert.equal(await server.logIn(name, login), 'account-disabled');
    if (id === 'mediawiki') assert.equal(await server.edit(name, login), 'blocked');
    await cli(['resume', id, name]);
    assert.deepEqual([await status(), await server.admits(name, login)], ['active', true]);

    const former = login;
    const isOffered = ['xmpp', 'irc', 'mailcow'].includes(id);
    assert.equal((await community.service(id)).canReplacePassword, isOffered);
    if (isOffered) login = (await cli(['password', id, name, '--json'])).body.password;
    if (key) {
      login = server.newKey();
      await cli(['update', id, name, ...flags({ publicKey: login.publicKey })]);
    }
    if (isOffered || key) assert.deepEqual([await server.admits(name, login), await server.admits(name, former)], [true, false]);

    assert.match((await cli(['delete', id, name], 2)).stderr, /--yes/);
    assert.equal(await server.has(name), true);
    await cli(['delete', id, name, '--yes']);
    assert.deepEqual([await server.has(name), await server.admits(name, login)], [id === 'mediawiki', false]);
    assert.deepEqual((await cli(['accounts', id, '--json'])).body.map(({ status }) => status), ['deleted']);
    await community.assertSecretsKept();
  });

  test(`${id}: it is off until credentials that work are given`, async (t) => {
    const community = await openCommunity(t, { [id]: server });
    const isListedAsEnabled = async () => (await community.must(OWNER, 'GET', '/api/providers')).providers.find((one) => one.id === id).enabled;
    const wrong = server.newKey?.().privateKey ?? 'wrong0123456789abcdefghijklmnopq';
    const reply = await community.call(OWNER, 'PUT', `/api/services/${id}`, { settings: { ...community.settings(id), [server.secret]: wrong } });
    assert.equal(reply.body.error?.code, 'provider_setup', reply.text);
    assert.ok(!reply.text.includes(wrong));

    const { enabled, values } = await community.service(id);
    assert.deepEqual([enabled, values, await isListedAsEnabled()], [false, {}, false]);
    assertFails(await community.create(OWNER, id, 'early'), 403, /lanyard service setup/);
    assert.equal((await community.setUp(id)).values[server.secret], null);
    assert.equal(await isListedAsEnabled(), true);

    await community.call(OWNER, 'PUT', `/api/services/${id}`, { settings: { [server.secret]: wrong } });
    await community.must(OWNER, 'POST', `/api/services/${id}/test`);
  });

  test(`${id}: a name that is bad, a stranger's or a member's is refused, as is a second account`, async (t) => {
    const community = await openCommunity(t, { [id]: server });
    const [first, second] = [await community.member('first'), await community.member('second')];
    const { inputs } = await community.setUp(id);
    const check = (query) => community.call(second, 'POST', `/api/services/${id}/check`, query);

    const sent = community.relays[id].sent;
    for (const name of MISREAD_NAMES[id]) {
      for (const reply of [await community.create(first, id, name), await check({ identifier: name })]) {
        assertFails(reply, 400);
        assert.ok(reply.body.error.message.includes(inputs[0].help), reply.text);
      }
    }
    assert.equal(community.relays[id].sent, sent);

    const theirs = newLogin(server);
    await server.register('stranger', theirs);
    assertFails(await community.create(first, id, 'stranger'), 409, /taken/);
    assert.equal((await check({ identifier: 'stranger' })).body.available, false);
    assert.deepEqual(await community.accounts(), []);
    assert.equal(await server.admits('stranger', theirs), true);

    assert.deepEqual((await check({ email: 'grace+lists@example.test' })).body, { ok: true, identifier: spelled(id, 'grace'), available: true });
    const { login } = await community.created(first, id, 'grace');
    assertFails(await community.create(first, id, 'another'), 409);
    assertFails(await community.create(second, id, id === 'pubnix' ? 'grace' : 'Grace'), 409);
    assert.deepEqual([await server.has('another'), await server.admits('grace', login)], [false, true]);
  });
}

test('xmpp: a token serves in place of the password, and the username comes from the email address', async (t) => {
  const community = await openCommunity(t, { xmpp: servers.xmpp });
  await community.setUp('xmpp', { admin: null, password: null, token: servers.xmpp.token });
  const { account, password } = await community.must(OWNER, 'POST', '/api/integrations/xmpp/accounts', { email: 'First.Last@example.test' });
  assert.equal(account.name, 'first.last');
  assert.equal(await servers.xmpp.admits('first.last', password), true);
  assert.deepEqual(community.home.filesContaining(servers.xmpp.token), []);
});

test('a login without the rights that Lanyard needs fails the connection test', async (t) => {
  const { xmpp, irc, mediawiki } = servers;
  const community = await openCommunity(t, { xmpp, irc, mediawiki });
  const password = 'an-ordinary-password';
  await Promise.all([xmpp.register('plain', password), irc.register('plain', password), mediawiki.addBot('reader', 'basic')]);
  const logins = { xmpp: { admin: 'plain@chat.test', password }, irc: { operator: 'plain', operatorPassword: password }, mediawiki: { botUser: 'Boss@reader' } };
  for (const [id, login] of Object.entries(logins)) {
    const reply = await community.call(OWNER, 'PUT', `/api/services/${id}`, { settings: { ...community.settings(id), ...login } });
    assert.equal(reply.body.error?.code, 'provider_setup', `${id}: ${reply.text}`);
    assert.equal((await community.service(id)).enabled, false);
  }
});

test('irc: without an operator, a nick cannot be suspended, and deleting says that it stays registered', async (t) => {
  const community = await openCommunity(t, { irc: servers.irc });
  const service = await community.setUp('irc', { operator: null, operatorPassword: null });
  assert.equal(service.canSuspend, false);
  assert.match(service.removal, /stays registered/);
  assertFails(await community.call(OWNER, 'POST', '/api/integrations/irc/accounts', { email: 'owl@example.test' }), 400, /nick/);

  const { account, path, login } = await community.created(OWNER, 'irc', 'owl[away]');
  assert.deepEqual(account.hosting.instructions.map(({ value }) => value), ['irc.test', '6697', 'owl[away]']);
  assertFails(await community.create(await community.member('twin'), 'irc', 'OWL{away}'), 409);
  assertFails(await community.call(OWNER, 'PATCH', path, { status: 'suspended' }), 400, /operator/);
  const { stdout, stderr } = await community.cli(['delete', 'irc', 'owl[away]', '--yes']);
  assert.match(stdout + stderr, /stays registered/);
  assert.deepEqual((await community.accounts()).map(({ status }) => status), ['deleted']);
  assert.equal(await servers.irc.admits('owl[away]', login), true);
  await community.assertSecretsKept();
});

test('a refusal inside an HTTP 200 is a failure, and leaves no record', async (t) => {
  const { irc, mediawiki, mailcow } = servers;
  const community = await openCommunity(t, { irc, mediawiki, mailcow });
  await Promise.all([community.setUp('irc'), community.setUp('mediawiki'), community.setUp('mailcow', { quota: '999999' })]);
  for (let n = 0; n < NICKS_PER_EMAIL; n++) await irc.register(`hoard${n}`, 'a-hoarded-password', 'hoard@example.test');
  mailcow.addAlias('sales');

  assertFails(await community.create(OWNER, 'irc', 'hoard'), 502, /too many accounts/);
  assertFails(await community.create(OWNER, 'mediawiki', 'Maintenance script'), 502, /username|name/);
  assertFails(await community.create(OWNER, 'mailcow', 'roomy'), 502, /quota/);
  assertFails(await community.create(OWNER, 'mailcow', 'sales'), 409, /taken/);
  assert.deepEqual(await community.accounts(), []);
});

test('xmpp: a change that Prosody completes without making is a failure', async (t) => {
  const community = await openCommunity(t, { xmpp: servers.xmpp });
  await community.setUp('xmpp');
  const { path, login } = await community.created(OWNER, 'xmpp', 'stubborn');
  for (const [command, verb, method, body] of [['disable', 'disabled', 'PATCH', { status: 'suspended' }], ['delete', 'deleted', 'DELETE']]) {
    const note = { type: 'info', text: `The following accounts could not be ${verb}:\nstubborn@chat.test` };
    community.relays.xmpp.intercept = (request) => request.includes(`#${command}-user`) && { kind: 'iq', type: 'result', command: { status: 'completed', note } };
    assertFails(await community.call(OWNER, method, path, body), 502, /could not be/);
    assert.equal((await community.accounts())[0].status, 'active');
  }
  assert.equal(await servers.xmpp.admits('stubborn', login), true);
});

test("mailcow: a mailbox gets the domain's quota, and its name can be changed", async (t) => {
  const community = await openCommunity(t, { mailcow: servers.mailcow });
  await community.setUp('mailcow');
  const { path } = await community.created(OWNER, 'mailcow', 'mary', { name: 'Mary Fairfax' });
  const mailbox = servers.mailcow.mailbox('mary');
  assert.deepEqual([mailbox.name, mailbox.quota], ['Mary Fairfax', DEFAULT_QUOTA]);
  const { account } = await community.must(OWNER, 'PATCH', path, { metadata: { name: 'Mary Somerville' } });
  assert.deepEqual([mailbox.name, account.metadata.name], ['Mary Somerville', 'Mary Somerville']);
});

test('pubnix: another host key is refused, and so is a private key in place of a public one', async (t) => {
  const { pubnix } = servers;
  const community = await openCommunity(t, { pubnix });
  const key = pubnix.newKey();
  const reply = await community.call(OWNER, 'PUT', '/api/services/pubnix', { settings: { ...community.settings('pubnix'), hostKey: key.publicKey } });
  assert.equal(reply.body.error?.code, 'provider_setup', reply.text);
  assert.match(reply.body.error.message, /hostKey/);

  await community.setUp('pubnix');
  for (const publicKey of [key.privateKey, `no-pty ${key.publicKey}`, `${key.publicKey}\n${key.publicKey}`, key.publicKey.slice(0, 60)]) {
    const refusal = await community.create(OWNER, 'pubnix', 'careless', { publicKey });
    assertFails(refusal, 400, /public key/i);
    assert.ok(!refusal.text.includes(key.privateKey.split('\n')[3]));
  }
  assert.deepEqual([await pubnix.has('careless'), await community.accounts()], [false, []]);
  assert.equal((await community.cli(['host-script'])).stdout, HOST_SCRIPT);
});
