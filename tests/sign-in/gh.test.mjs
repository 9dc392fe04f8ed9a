// Borrowing the token of GitHub's gh.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { OWNER, PERSON, call, grant, listeningHome, store, teammate } from '../access/common.mjs';
import { assertFailed, assertNoAccounts } from '../cli/common.mjs';
import { Home, until } from '../support/index.mjs';
import { startGhLogin } from './gh-login.mjs';

const BORROW = ['connect', 'hub', '--from-gh'];

async function scene(t, home = new Home(t)) {
  return { home, ...(await startGhLogin(t, home)) };
}

async function connected(t, how = BORROW) {
  const world = await scene(t);
  await world.home.ok(how, { stdin: 'gho_first' });
  await until('the first sync', async () => (await world.home.account('hub')).lastSyncAt);
  await world.home.stopDaemon();
  delete world.people.gho_first;
  return world;
}

test("gh's token is borrowed, is in no file, and is never revoked", async (t) => {
  const { home, fake } = await scene(t);
  assert.match(await home.ok(['providers', 'hub']), /\$ lanyard connect hub --from-gh/);
  assert.match(await home.ok(BORROW), /Connected hub .*ann/);
  assert.equal(await home.ok(['token', 'hub']), 'gho_first');
  await home.stopDaemon();
  assert.deepEqual(home.filesContaining('gho_first'), []);
  assert.match((await home.json('disconnect', 'hub')).note, /gh stays signed in/);
  assert.deepEqual(fake.requests.filter(({ method }) => method !== 'GET'), []);
  await home.run(['refresh', 'hub']);
  assert.equal((await home.account('hub')).hasAccessToken, false, 'a disconnect ends the consent');
});

test('after a 401, gh is asked again', async (t) => {
  const { home, people, logIn } = await connected(t);
  people.gho_second = { id: 1, login: 'ann-renamed' };
  logIn('gho_second');
  await home.ok(['sync', 'hub']);
  assert.equal(await home.ok(['token', 'hub']), 'gho_second');
});

test("another person's token is not taken, and the account is back once gh has the right one", async (t) => {
  const { home, people, logIn } = await connected(t);
  Object.assign(people, { gho_bob: { id: 2, login: 'bob' }, gho_ann: { id: 1, login: 'ann' } });
  logIn('gho_bob');
  await home.run(['sync', 'hub']);
  assertFailed(await home.run(['token', 'hub']), 3, /gh is now signed in as bob, and not as ann/);
  assertFailed(await home.run(['reconnect', 'hub', '--from-gh']), 1, /That is bob/);
  assertFailed(await home.run(['reconnect', 'hub']), 1, /--from-gh/);
  logIn('gho_ann');
  await home.ok(['refresh', 'hub']);
  assert.equal(await home.ok(['token', 'hub']), 'gho_ann');
});

test('gh is not asked for an account whose token was pasted', async (t) => {
  const { home, people, logIn } = await connected(t, ['connect', 'hub', '--token-stdin']);
  people.gho_second = { id: 1, login: 'ann' };
  logIn('gho_second');
  await home.run(['sync', 'hub']);
  assertFailed(await home.run(['refresh', 'hub']), 3, /needs a new sign-in/);
});

test("only gh's login for the provider's own host is lent", async (t) => {
  const { home, fake, logIn } = await scene(t);
  logIn('gho_first', 'other.example.test');
  await home.startDaemon({ env: { GH_ENTERPRISE_TOKEN: 'gho_first', GH_TOKEN: 'gho_first' } });
  assertFailed(await home.run(BORROW), 1, /gh is not signed in to 127\.0\.0\.1:\d+\. Run `gh auth login/);
  assert.deepEqual(fake.requests, []);

  for (const [api, host] of [['api.github.com', 'github.com'], ['api.acme.ghe.com', 'acme.ghe.com'], ['api.acme.example', 'api.acme.example']]) {
    home.writeProvider(host, `extends = "github"\n[api]\nbase_url = "https://${api}"\n`);
    assert.equal((await home.call('GET', `/api/providers/${host}/lender`)).body.lender.host, host);
  }
  assert.equal((await home.call('GET', '/api/providers/linear/lender')).body.lender, null);
});

test('a terminal asks first, and Enter alone declines', async (t) => {
  const { home, fake } = await scene(t);
  const answer = async (line) => {
    const command = home.terminal('lanyard connect hub');
    await command.waitFor(/Borrow the login of gh\?/, 'stdout');
    command.write(line);
    return command;
  };
  await (await answer('\n')).waitFor(/How do you want to sign in/, 'stdout');
  assertFailed(await home.run(['connect', 'hub']), 1, /needs a personal token/);
  assert.deepEqual(fake.requests, []);
  assert.match((await (await answer('yes\n')).done).stdout, /Connected hub/);
});

test('without gh nothing is offered, and a gh with several logins is asked for the same person', async (t) => {
  const { home, people } = await scene(t);
  await home.startDaemon({ env: { PATH: home.scratch } });
  assert.doesNotMatch(await home.ok(['providers', 'hub']), /--from-gh/);
  assertFailed(await home.run(BORROW), 1, /not on the daemon's PATH/);

  // Debian's gh is from before `--user`.
  const install = (script) => writeFileSync(join(home.scratch, 'gh'), `#!/bin/sh\n${script}\n`, { mode: 0o700 });
  install('echo gho_first');
  await home.ok(BORROW);
  Object.assign(people, { gho_bob: { id: 2, login: 'bob' }, gho_ann: { id: 1, login: 'ann' } });
  install('if [ "$5 $6" = "--user ann" ]; then echo gho_ann; else echo gho_bob; fi');
  await home.ok(['refresh', 'hub']);
  assert.equal(await home.ok(['token', 'hub']), 'gho_ann');
});

test("it is lent to no key, to no teammate's account and not to the organisation", async (t) => {
  const { home } = await scene(t, await listeningHome(t));
  await home.startDaemon();
  const [device, member] = [await grant(home, OWNER, PERSON), await teammate(home, 'member', 'member')];
  for (const caller of [device, member]) {
    assert.equal((await call(home, caller, 'POST', '/api/borrowed-sign-ins', { provider: 'hub' })).status, 403);
  }
  assertFailed(await home.run([...BORROW, '--shared']), 1, /only to an account of your own/);
  await assertNoAccounts(home);
  await store(home, member, 'hub', 'theirs');
  assertFailed(await home.run(['reconnect', 'theirs', '--from-gh']), 1, /only to an account of your own/);
});
