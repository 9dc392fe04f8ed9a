import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Home, binary, startOidc, temporaryFolder, until } from '../support/index.mjs';
import { webviews } from './processes.mjs';
import { desktopHome } from './setup.mjs';
import { findTray } from './tray.mjs';
import { openWindow } from './window.mjs';

const launch = (home, ...args) => home.spawn(args, { program: binary('lanyard-desktop') });

test('the tray outlives the window, and there is only ever one of each', async (t) => {
  const { desktop, home } = await desktopHome(t);
  const oidc = await startOidc(t);
  home.writeProvider('acme', oidc.manifest());
  const windows = async () => {
    const { stdout } = await desktop.spawn('xdotool', ['search', '--onlyvisible', '--name', '^Lanyard$']).done;
    return stdout.match(/\d+/g) ?? [];
  };
  const close = () =>
    until('Ctrl+W to close the window', async () => {
      const [id] = await windows();
      if (id) await desktop.run('xdotool', 'windowfocus', id, 'key', 'ctrl+w');
      return !id && webviews(app.pid).length === 0;
    }, { every: 300 });

  const app = launch(home, '--hidden');
  const tray = await findTray(desktop, app.pid);
  await until('the app to start the daemon', () => home.daemonPid());
  const connecting = home.run(['connect', 'acme']);
  await oidc.approve(await home.nextOpenedUrl());
  assert.equal((await connecting).code, 0);
  await tray.shows('acme: Connected');
  assert.deepEqual([await windows(), webviews(app.pid)], [[], []]);

  assert.equal((await launch(home).done).code, 0);
  await until('a second launch to open the window', async () => (await windows()).length > 0 && webviews(app.pid).length > 0);
  assert.equal((await launch(home).done).code, 0);
  await tray.click('Open Lanyard');
  assert.equal((await windows()).length, 1);
  await close();

  // The request has to wait for a page that does not exist yet.
  await oidc.revokeAll();
  await home.run(['refresh', 'acme']);
  await tray.click('Reconnect acme…');
  await oidc.approve(await home.nextOpenedUrl());
  await tray.shows('acme: Connected');

  await tray.click('Quit');
  await until('the app to quit', () => !app.running);
  assert.equal(app.child.exitCode, 0);
  assert.ok(await home.daemonPid(), 'the daemon runs on after Quit');
});

test('the window waits out a stopped daemon and a locked keyring', async (t) => {
  const { desktop, home } = await desktopHome(t);
  home.writeProvider('acme', (await startOidc(t)).manifest());
  await home.add('acme', 'work', { access_token: 'a-token', expires_in: 86_400 * 60 });
  const window = await openWindow(t, home);
  const tray = await findTray(desktop, window.pid);
  const showsAccount = () => Promise.all([window.shows(/^work$/m), tray.shows('work: Connected')]);
  const stop = async () => {
    await home.ok(['daemon', 'stop']);
    await Promise.all([window.shows('Lanyard is stopped'), tray.shows('Start Lanyard')]);
  };
  await showsAccount();
  // Its token cannot be renewed, so its page offers Reconnect before it runs out.
  await tray.click('work: Connected');
  await window.shows(/Token expires[^]*Reconnect/);

  await stop();
  await window.inspect('stopped');
  assert.equal(await home.daemonPid(), undefined);
  await home.ok(['daemon', 'start']);
  await showsAccount();

  await stop();
  await tray.click('Start Lanyard');
  await showsAccount();

  await stop();
  await desktop.lockKeyring();
  await window.click('Start Lanyard');
  await window.shows('Your vault is locked');
  await window.inspect('locked');
  await window.click('Unlock');
  await window.shows('The vault is still locked.');
  await tray.shows('Unlock…');
  await desktop.restartKeyring();
  await showsAccount();
});

test('a daemon that keeps crashing is restarted three times, and then left to the user', async (t) => {
  const { home } = await desktopHome(t);
  const window = await openWindow(t, home);
  for (let run = 0; run < 4; run += 1) {
    await until('a daemon', () => home.daemonPid());
    await window.shows('Welcome to Lanyard');
    await home.killDaemon();
  }
  await window.shows(/keeps crashing.*lanyardd\.log/);
  await window.click('Start Lanyard');
  await window.shows('Welcome to Lanyard');
});

test("with the tray's library missing, the window opens all the same", async (t) => {
  const { desktop, home } = await desktopHome(t);
  // Empty files by its names are found first, and cannot be loaded.
  const folder = temporaryFolder(t);
  for (const name of ['libayatana-appindicator3', 'libappindicator3']) for (const end of ['.so', '.so.1']) writeFileSync(join(folder, name + end), '');
  const app = home.spawn(['--hidden'], { program: binary('lanyard-desktop'), env: { LD_LIBRARY_PATH: folder } });
  await app.waitFor(/There is no tray icon/);
  await until('the window', () => desktop.run('xdotool', 'search', '--onlyvisible', '--name', '^Lanyard$'));
});

test('with no display or a wrong argument, it says what to do', async (t) => {
  const home = new Home(t);
  const [headless, misspelt] = await Promise.all([launch(home).done, launch(home, '--hiden').done]);
  assert.deepEqual([headless.code, misspelt.code], [1, 2]);
  assert.match(headless.stderr, /no display.*`lanyard`/);
  assert.match(misspelt.stderr, /--hiden.*--help/);
});
