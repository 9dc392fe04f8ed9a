import assert from 'node:assert/strict';
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { until } from '../support/index.mjs';
import { desktopHome } from './setup.mjs';
import { findTray } from './tray.mjs';
import { KEYS, openWindow } from './window.mjs';

const PASSPHRASE = 'four plain words here';

test('with no keychain, the window makes, unlocks, moves and resets the key', async (t) => {
  const { desktop, home } = await desktopHome(t, { keyring: false });
  home.writeProvider('notes', 'name = "Notes"\n[oauth]\nauthorize_url = "http://127.0.0.1:1/a"\ntoken_url = "http://127.0.0.1:1/t"\n');
  const window = await openWindow(t, home);
  const tray = await findTray(desktop, window.pid);
  const keyFile = join(home.scratch, 'vault.key');
  const choosePassphrase = async () => {
    await window.type('Passphrase', PASSPHRASE);
    await window.type('Passphrase again', PASSPHRASE + KEYS.enter);
  };
  const isOpen = async () => {
    await tray.shows('work: Connected');
    assert.equal(await home.ok(['token', 'work']), 'a-token');
  };

  await t.test('a first key by passphrase', async () => {
    await Promise.all([window.shows('Protect your vault'), tray.shows('Set up the vault…')]);
    await window.inspect('first-key');
    await window.type('Passphrase', 'short');
    await window.type('Passphrase again', 'other');
    await window.click('Create the vault');
    await window.shows(/at least 8 characters[^]*not the same/);
    await choosePassphrase();
    await window.shows('Welcome to Lanyard');
    await home.add('notes', 'work', { access_token: 'a-token' });
  });

  await t.test('after a restart only the right passphrase unlocks it', async () => {
    await home.killDaemon();
    await window.type('Passphrase', `not ${PASSPHRASE}${KEYS.enter}`);
    await window.shows('That is not the vault’s passphrase. Try again.');
    await window.inspect('wrong-passphrase');
    await window.type('Passphrase', PASSPHRASE + KEYS.enter);
    await isOpen();
  });

  await t.test('the key moves to a file, which unlocks it from another place', async () => {
    await window.click('Settings');
    await window.click('Change…');
    await window.inspect('change-key');
    await window.click('A key file');
    await window.type('Key file', keyFile + KEYS.enter);
    await window.shows('Kept in a key file');

    renameSync(keyFile, `${keyFile}.moved`);
    await home.killDaemon();
    await window.click('Use a key file');
    await window.inspect('key-file');
    await window.type('Key file', `${keyFile}.moved${KEYS.enter}`);
    await isOpen();
  });

  await t.test("the tray's reset erases nothing until it is confirmed", async () => {
    renameSync(`${keyFile}.moved`, `${keyFile}.lost`);
    await home.killDaemon();
    await tray.click('Reset the vault…');
    await window.type('Type reset to confirm', `yes${KEYS.enter}`);
    await window.complains();
    await window.inspect('reset');
    await window.click('Cancel');
    assert.equal((await home.call('GET', '/api/status')).body.vault.keySource, 'file');

    await window.click('Lost the key?');
    await window.type('Type reset to confirm', `reset${KEYS.enter}`);
    await window.shows(/Protect your vault[^]*the old one is kept as/);
    await window.click('Dismiss');
    await choosePassphrase();
    await until('the account to need a sign-in', async () => (await home.account('work')).status === 'expired');
    await window.shows('Sign-in expired');
  });
});

test("a first key in the vault's own folder is warned of", async (t) => {
  const { home } = await desktopHome(t, { keyring: false });
  const window = await openWindow(t, home);
  await window.click('A key file');
  await window.type('Key file', join(home.path, 'vault.key') + KEYS.enter);
  await window.shows('whoever copies that folder can read every token');
  await window.inspect('key-in-folder');
});
