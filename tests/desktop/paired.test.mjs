import assert from 'node:assert/strict';
import { test } from 'node:test';
import { listeningHome } from '../access/common.mjs';
import { randomKey, startOidc } from '../support/index.mjs';
import { startForge } from './forge.mjs';
import { desktopHome } from './setup.mjs';
import { findTray } from './tray.mjs';
import { openWindow } from './window.mjs';

test("a paired device's app uses the other computer's daemon", async (t) => {
  const [host, { desktop, home }, oidc] = await Promise.all([listeningHome(t), desktopHome(t), startOidc(t)]);
  await startForge(t, host);
  host.writeProvider('acme', oidc.manifest());
  await host.add('forge', 'first', { access_token: 'first' });
  const pair = async (name, ...more) => home.ok(['pair', await host.ok(['pair', ...more]), '--name', name]);
  await pair('laptop');
  const window = await openWindow(t, home);
  const tray = await findTray(desktop, window.pid);
  const offersNoStart = async () => assert.doesNotMatch(`${await window.text()} ${await tray.labels()}`, /Start Lanyard|Reset/);

  await t.test('accounts and live events reach the window and the tray', async () => {
    await window.shows('first');
    await host.add('forge', 'second', { access_token: 'second' });
    await window.shows('second');
    await host.ok(['pause', 'second']);
    await tray.shows('second: Paused');
  });

  await t.test('a browser sign-in asks for the redirect', async () => {
    await window.click('Add account');
    await window.click('Acme');
    await window.click('Sign in with your browser');
    const redirect = await oidc.consent(await home.nextOpenedUrl());
    await window.shows('paste its whole address here');
    await window.inspect('paired-sign-in');
    await window.type('Address that the browser ended at', redirect);
    await window.click('Finish signing in');
    await window.shows('Connected as work@example.test');
  });

  await t.test('settings leave out what only the other computer can do', async () => {
    await window.click('Settings');
    await window.shows(new RegExp(`Paired with 127.0.0.1:${host.port}[^]*Sync every`));
    assert.doesNotMatch(await window.text(), /Master key|Rotate|Back up…|Import…/);
    await window.inspect('paired-settings');
    await window.click('Accounts');
  });

  await t.test('out of reach, locked, and back', async () => {
    await host.stopDaemon();
    await window.shows('The other computer is out of reach');
    await tray.shows('The other computer is out of reach');
    await offersNoStart();
    await window.inspect('paired-unreachable');

    await host.startDaemon({ env: { LANYARD_ENCRYPTION_KEY: randomKey() } });
    await window.shows('Unlock it on the other computer');
    await tray.shows('Unlock it on the other computer');
    await offersNoStart();
    await window.inspect('paired-locked');
    await host.stopDaemon();
    await host.startDaemon();
    await window.shows('second');
  });

  await t.test('a revoked device says so', async () => {
    await host.ok(['grant', 'revoke', 'laptop']);
    await window.shows('This device is no longer paired');
    await tray.shows('This device is no longer paired');
    await offersNoStart();
    await window.inspect('paired-revoked');
    assert.deepEqual(home.files(), ['paired.json'], 'no daemon was started here');
  });

  await t.test("paired again as a teammate, it explains what is the owner's", async () => {
    await host.call('POST', '/api/users', { name: 'ada', role: 'member' });
    await pair('tablet', '--user', 'ada');
    await window.shows('Welcome to Lanyard');
    await window.click('Custom provider');
    await window.shows('only its owner can add one');
    await window.click('Activity');
    await window.shows('This log is the owner’s');
    await window.click('Settings');
    await window.shows('The other settings belong to that computer’s owner.');
    await window.inspect('paired-teammate');
  });
});

test('pairing under an open window does not turn its buttons on the other computer', async (t) => {
  const [host, { home }] = await Promise.all([listeningHome(t), desktopHome(t)]);
  for (const each of [host, home]) {
    await startForge(t, each);
    await each.add('forge', 'work', { access_token: 'work' });
  }
  const window = await openWindow(t, home);
  await window.click('work');
  await window.shows('Timeline');
  await home.ok(['pair', await host.ok(['pair'])]);
  await window.click('Disconnect');
  await window.shows('pairing has changed');
  assert.equal((await host.account('work')).status, 'active');
});
