// Nextcloud's Login Flow v2. The flow is our own stand-in, and the calendars behind it are Radicale's.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { calendar, event } from '../calendars/ical.mjs';
import { assertFailed, assertNoAccounts } from '../cli/common.mjs';
import { Home, startFake, until } from '../support/index.mjs';
import { startNextcloud } from './nextcloud-server.mjs';

async function scene(t, options) {
  const [cloud, home] = [await startNextcloud(t, options), new Home(t)];
  const connect = ['connect', 'nextcloud', '--field', `url=${cloud.url}`];
  const signIn = async (args = connect, loginName = undefined) => {
    const command = home.spawn(args);
    cloud.approve(await home.nextOpenedUrl(), loginName);
    return command.done;
  };
  return { cloud, home, connect, signIn };
}

for (const folder of ['', '/cloud']) {
  test(`the browser signs in at ${folder || 'the root'}, events arrive, and Disconnect deletes the app password`, async (t) => {
    const { cloud, home, signIn } = await scene(t, { folder });
    await cloud.radicale.put('work/a.ics', calendar(event('a', 'Planning')));
    cloud.troubles.push(404, 503);
    const { stdout, stderr } = await signIn(['connect', 'nextcloud', '--field', `url=${cloud.url}/apps/calendar/dayGridMonth/now`]);
    assert.match(stdout, /Connected nextcloud \(Nextcloud, ann\)/, stderr);
    assert.doesNotMatch(stderr, /paste|registered|warning/i);

    await home.killDaemon();
    await home.ok(['sync', 'nextcloud']);
    assert.deepEqual((await home.json('items', '--kind', 'event')).map(({ title }) => title), ['Planning']);
    assert.equal((await home.json('disconnect', 'nextcloud')).revocation, 'revoked');
    await home.stopDaemon();
    assert.deepEqual([cloud.passwords.size, home.filesContaining('marker-')], [0, []]);
  });
}

test('an app password that was removed leads to Reconnect, which takes her other login name', async (t) => {
  const { cloud, home, signIn } = await scene(t);
  await signIn();
  await home.ok(['sync', 'nextcloud']);
  cloud.passwords.clear();
  cloud.requests.length = 0;
  await home.run(['sync', 'nextcloud']);
  assert.deepEqual([(await home.account('nextcloud')).status, cloud.requests.length], ['revoked', 1]);

  for (const login of ['ann@example.test', 'ann']) assert.match((await signIn(['reconnect', 'nextcloud'], login)).stdout, /Reconnected/);
  await until('the password that was replaced to go', () => [...cloud.passwords.values()].join() === 'ann');
  await home.ok(['sync', 'nextcloud']);
});

test('an app password of her own is checked, and is not deleted', async (t) => {
  const { cloud, home, connect } = await scene(t, { folder: '/cloud' });
  cloud.passwords.set('her own', 'ann');
  const args = [...connect, '--field', 'user=ann', '--token-stdin'];
  assertFailed(await home.run(args, { stdin: 'wrong' }), 1, /does not accept the user name and password/);
  assert.equal(cloud.requests.length, 1);
  await home.ok(args, { stdin: 'her own' });
  await home.ok(['sync', 'nextcloud']);
  await home.ok(['disconnect', 'nextcloud']);
  assert.ok(cloud.passwords.has('her own'));
});

test('an app password that no account takes is deleted again', async (t) => {
  const { cloud, home, connect } = await scene(t);
  cloud.passwords.set('her own', 'ann');
  await home.ok([...connect, '--field', 'user=ann', '--token-stdin'], { stdin: 'her own' });
  const { signIn } = (await home.call('POST', '/api/sign-ins', { provider: 'nextcloud', fields: { url: cloud.url }, onConflict: 'ask' })).body;
  cloud.approve(signIn.url);
  assert.equal((await home.call('GET', `/api/sign-ins/${signIn.id}?wait=true`)).body.signIn.alreadyConnectedAs, 'nextcloud');
  await until('the new password to go', () => cloud.passwords.size === 1);
});

test('a cancelled or timed-out sign-in saves nothing', async (t) => {
  const { home, connect } = await scene(t);
  const command = home.spawn(connect);
  await command.waitFor(/Waiting/, 'stderr');
  process.kill(command.pid, 'SIGINT');
  assertFailed(await command.done, 130, /cancelled/);
  home.write('config.toml', '[network]\nsign_in_timeout_seconds = 1\n');
  assertFailed(await home.run(connect), 1, /timed out, and nothing was saved/);
  await assertNoAccounts(home);
});

test('nothing follows the server to another origin', async (t) => {
  const { cloud, home, connect, signIn } = await scene(t);
  const other = await startFake(t);
  for (const start of [{ poll: { token: 't', endpoint: `${other.url}/poll` } }, { login: `${other.url}/login` }, { login: 'file:///login' }]) {
    cloud.start = start;
    assertFailed(await home.run(connect), 1, /where Lanyard does not follow/);
  }
  Object.assign(cloud, { start: {}, grant: { server: other.url } });
  assert.equal((await signIn()).code, 0);
  await home.ok(['sync', 'nextcloud']);
  assert.deepEqual([other.requests, (await home.account('nextcloud')).metadata.url], [[], cloud.url]);
});

test('an address that is no Nextcloud says so', async (t) => {
  const { cloud, home } = await scene(t, { folder: '/cloud' });
  const at = (url) => home.run(['connect', 'nextcloud', '--field', `url=${url}`]);
  assertFailed(await at(new URL(cloud.url).origin), 1, /does not answer as a Nextcloud does.*folder/);
  assertFailed(await at(cloud.url.replace('//', '//ann:secret@')), 1, /must not hold a user name or password/);
  assertFailed(await home.run(['connect', 'nextcloud']), 1, /Server address \(url\) is missing/);
});
