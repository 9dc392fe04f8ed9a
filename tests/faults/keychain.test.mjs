// Against gnome-keyring. tests/cli/vault.test.mjs has the keyring that is locked.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertFailed } from '../cli/common.mjs';
import { defer, startDesktop, until } from '../support/index.mjs';
import { startWorld } from './provider.mjs';

const SERVICE = 'org.freedesktop.secrets';

async function worldWithKeyring(t, prepare) {
  const desktop = await startDesktop(t, { display: false });
  await prepare?.(desktop);
  const world = await startWorld(t, { env: { ...desktop.env, LANYARD_ENCRYPTION_KEY: undefined } });
  const opens = () => until('the vault to open', () => world.token('work'));
  return { ...world, desktop, opens };
}

async function connectedWorld(t) {
  const world = await worldWithKeyring(t);
  await until('the first key', () => world.add('work'));
  return { ...world, keys: await world.desktop.secrets('lanyard') };
}

test('a keyring that stops does not disturb a running daemon, nor a key rotation', async (t) => {
  const { home, desktop, keys, opens, assertAlive } = await connectedWorld(t);
  await desktop.stopKeyring();
  await assertAlive('work');
  assert.match((await home.run(['key', 'rotate'])).stderr, /master key was kept/);

  await home.killDaemon();
  await desktop.startKeyring();
  await home.startDaemon();
  await opens();
  await assertAlive('work');
  assert.deepEqual(await desktop.secrets('lanyard'), keys);
});

test('a keyring that starts after the daemon unlocks it unasked, and no new key is made', async (t) => {
  const { home, provider, desktop, keys, addExpired } = await connectedWorld(t);
  provider.script('due', { status: 503 });
  await addExpired('due');
  await home.stopDaemon();
  await desktop.stopKeyring();
  provider.mend('due');
  const before = provider.sentBy('due').length;
  assertFailed(await home.run(['token', 'work']), 4, /no keychain is running/);

  await desktop.startKeyring();
  await until('a refresh that nobody asked for', () => provider.sentBy('due').length > before);
  assert.deepEqual(await desktop.secrets('lanyard'), keys);
});

test('a keyring that never answers leaves the daemon up, locked and able to stop', async (t) => {
  const { home, desktop, keys, opens } = await connectedWorld(t);
  await home.stopDaemon();
  const pid = Number((await desktop.run('busctl', '--user', 'status', SERVICE)).match(/^PID=(\d+)/m)[1]);
  process.kill(pid, 'SIGSTOP');
  defer(t, () => process.kill(pid, 'SIGCONT'));

  const status = await home.run(['status', '--json']);
  assert.deepEqual([status.code, JSON.parse(status.stdout).health], [4, 'locked']);
  assertFailed(await home.run(['token', 'work']), 4, /keychain/);
  await home.ok(['daemon', 'stop']);
  await home.startDaemon();
  process.kill(pid, 'SIGCONT');
  await opens();
  assert.deepEqual(await desktop.secrets('lanyard'), keys);
});

test('a keyring that has lost the key gets no new one', async (t) => {
  const { home, desktop } = await connectedWorld(t);
  await home.stopDaemon();
  await desktop.run('secret-tool', 'clear', 'service', 'lanyard');
  assertFailed(await home.run(['token', 'work']), 4, /keychain/);
  assertFailed(await home.run(['add', 'acme', '--name', 'new'], { stdin: '{"access_token":"a"}' }), 4, /keychain/);
  assert.deepEqual(await desktop.secrets('lanyard'), []);
});

test('a keyring whose default collection lives in memory is refused', async (t) => {
  const alias = ['SetAlias', 'so', 'default', '/org/freedesktop/secrets/collection/session'];
  const { home } = await worldWithKeyring(t, (desktop) =>
    desktop.run('busctl', '--user', 'call', SERVICE, '/org/freedesktop/secrets', 'org.freedesktop.Secret.Service', ...alias),
  );
  assertFailed(await home.run(['add', 'acme', '--name', 'work'], { stdin: '{"access_token":"a"}' }), 4, /in memory only/);
});
