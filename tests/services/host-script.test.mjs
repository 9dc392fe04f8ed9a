// The script on a pubnix host, reached as Lanyard reaches it: through sshd, the restricted key and sudo.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { startPubnix } from './servers/pubnix.mjs';

const host = await startPubnix({ after });
const key = host.newKey();
const marker = '0123456789abcdef'.repeat(2);
const OK = { ok: true };

const create = (name, more) => host.ask({ action: 'create', name, publicKey: key.publicKey, marker, ...more });
const accountFiles = () => host.sh('cat /etc/passwd /etc/group /etc/shadow; ls -A /home /etc/ssh/lanyard-keys');

test("Lanyard's key runs the script, whatever command it names", async () => {
  const { stdout } = await host.ssh('lanyard', host.lanyardKey, 'whoami', '{"action":"ping"}').done;
  assert.deepEqual(JSON.parse(stdout), { ok: true, version: 1 });
});

test('a bad request changes nothing', async () => {
  const before = await accountFiles();
  const replies = await Promise.all([
    ...['', '[]', '{"action":"reboot"}', `{"action":"ping"}${' '.repeat(20_000)}`].map(host.ask),
    ...['-rf', 'ada\n', '../ada', 7].map((name) => create(name)),
  ]);
  const badKeys = [`no-pty ${key.publicKey}`, `${key.publicKey}\n${key.publicKey}`, key.publicKey.slice(0, 60), key.privateKey];
  replies.push(...(await Promise.all(badKeys.map((publicKey) => create('ada', { publicKey })))), await create('ada', { marker: 'a:b' }));
  assert.deepEqual(replies.map((reply) => reply.error?.code), replies.map(() => 'invalid'));
  assert.equal(await accountFiles(), before);
});

test('accounts, groups and folders that it did not make are left alone', async () => {
  await host.register('stranger', key);
  await host.sh('mkdir /home/departed');
  const before = await accountFiles();
  for (const name of ['root', 'stranger']) {
    const actions = ['set-key', 'suspend', 'resume', 'delete'];
    const replies = await Promise.all(actions.map((action) => host.ask({ action, name, publicKey: key.publicKey })));
    assert.deepEqual(replies.map((reply) => reply.error?.code), actions.map(() => 'not_managed'));
  }
  for (const name of ['stranger', 'staff', 'departed']) assert.equal((await create(name)).error.code, 'exists', name);
  assert.deepEqual((await host.ask({ action: 'get', name: 'stranger' })).account, { managed: false, suspended: false, marker: null });
  assert.equal((await host.ask({ action: 'delete', name: 'absent' })).error.code, 'not_found');
  assert.equal(await accountFiles(), before);
});

test('of several requests for one name, one wins whole', async () => {
  const claims = [...'abcd'].map((digit) => ({ marker: digit.repeat(32), key: host.newKey() }));
  const replies = await Promise.all(claims.map(({ marker, key }) => create('popular', { marker, publicKey: key.publicKey })));
  assert.deepEqual(replies.map((reply) => reply.error?.code ?? 'made').sort(), ['exists', 'exists', 'exists', 'made']);
  const winner = claims[replies.findIndex((reply) => reply.ok)];
  assert.deepEqual((await host.ask({ action: 'get', name: 'popular' })).account, { managed: true, suspended: false, marker: winner.marker });
  assert.ok(await host.admits('popular', winner.key));
});

test('a creation that fails leaves nothing behind', async () => {
  const before = await accountFiles();
  await host.sh('mount -t tmpfs -o ro full /home');
  const reply = await create('unlucky');
  await host.sh('umount /home');
  assert.equal(reply.error.code, 'failed');
  assert.match(reply.error.message, /useradd.*\/home\/unlucky/);
  assert.equal(await accountFiles(), before);
  assert.deepEqual(await create('unlucky'), OK);
});

test("a member's links are not followed when the key is replaced or the home deleted", async () => {
  await host.sh('mkdir /srv; echo precious >/srv/authorized_keys');
  assert.deepEqual(await create('linker'), OK);
  assert.equal((await host.ssh('linker', key, 'ln -s /srv .ssh').done).code, 0);
  assert.deepEqual(await host.ask({ action: 'set-key', name: 'linker', publicKey: host.newKey().publicKey }), OK);
  assert.deepEqual(await host.ask({ action: 'delete', name: 'linker' }), OK);
  assert.equal(await host.sh('cat /srv/*'), 'precious');
  assert.doesNotMatch(await accountFiles(), /linker/);
});

test("suspending ends the member's sessions and programs, nobody else's, and holds against keys they added", async () => {
  const ownKey = host.newKey();
  assert.deepEqual([await create('busy'), await create('bystander')], [OK, OK]);
  const work = `mkdir .ssh; echo ${ownKey.publicKey} >.ssh/authorized_keys; setsid nohup sleep 600 &>/dev/null & echo ready; sleep 600`;
  const [busy, bystander] = ['busy', 'bystander'].map((name) => host.ssh(name, key, work));
  await Promise.all([busy, bystander].map((session) => session.waitFor(/ready/, 'stdout')));
  assert.ok(await host.admits('busy', ownKey));

  assert.deepEqual(await host.ask({ action: 'suspend', name: 'busy' }), OK);
  assert.equal((await busy.done).code, 255);
  assert.equal(await host.sh('pgrep -U busy --runstates R,S,D,T || true'), '');
  assert.ok(bystander.running);
  assert.equal(await host.admits('busy', ownKey), false);
  assert.equal((await host.ask({ action: 'get', name: 'busy' })).account.suspended, true);
});
