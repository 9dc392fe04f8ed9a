import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { SMTPServer } from 'smtp-server';
import { defer, until } from '../support/index.mjs';
import { startForge } from './forge.mjs';
import { desktopHome } from './setup.mjs';
import { KEYS, openWindow } from './window.mjs';

const PASSPHRASE = 'four plain words here';

/** Takes the name and folder that GTK's dialog offers, and answers its question with Replace. */
async function replaceInSaveDialog(desktop, window) {
  const find = async (...how) => (await desktop.run('xdotool', 'search', '--onlyvisible', ...how)).match(/\d+/g);
  const press = (id, key) => desktop.run('xdotool', 'windowfocus', id, 'key', key);
  const before = await find('--class', 'lanyard');
  await window.click('Browse…');
  const [dialog] = await until('the file dialog', () => find('--name', '^Save the backup$'));
  const question = await until('the dialog to ask', async () => {
    const asking = (await find('--class', 'lanyard')).find((id) => ![dialog, ...before].includes(id));
    if (!asking) await press(dialog, 'alt+s');
    return asking;
  }, { every: 300 });
  await until('the dialog to close', async () => {
    // It fails once the question has gone.
    await press(question, 'alt+r').catch(() => {});
    return window.run('return !document.querySelector("dialog [aria-disabled=true]")');
  }, { every: 300 });
}

test('Settings', async (t) => {
  const { desktop, home } = await desktopHome(t);
  (await startForge(t, home)).addIssue('Kept in the backup');
  await home.add('forge', 'work', { access_token: 'a-token' });
  await home.ok(['sync', 'work']);
  const window = await openWindow(t, home);
  const settings = async () => (await home.call('GET', '/api/settings')).body.settings;
  const names = async () => (await home.json('list')).map(({ name }) => name).sort();
  await window.click('Settings');
  await window.shows('Kept in your system’s keychain');
  await window.inspect('settings');

  await t.test('start at login writes and removes a desktop entry', async () => {
    const entry = join(home.env.HOME, '.config/autostart/Lanyard.desktop');
    await window.click('Start at login');
    await until('the entry', () => /^Exec=.*lanyard-desktop --hidden$/m.test(readFileSync(entry, 'utf8')));
    await until('the switch', () => window.run('return document.querySelector("[role=switch]").ariaChecked === "true"'));
    await window.click('Start at login');
    await until('the entry to go', () => !existsSync(entry));
  });

  await t.test('a change is saved at once, and keeps an edit of the file', async () => {
    home.write('config.toml', '[sync]\nhistory_days = 12\n');
    await window.click('Notifications');
    await window.choose('Sync every', '15 minutes');
    await until('the interval', async () => (await settings()).syncIntervalSeconds === 900);
    const { desktopAlerts, historyDays } = await settings();
    assert.deepEqual({ desktopAlerts, historyDays }, { desktopAlerts: false, historyDays: 12 });
  });

  await t.test('email alerts are tested as they are saved', async () => {
    const mails = [];
    const server = new SMTPServer({
      allowInsecureAuth: true,
      disabledCommands: ['STARTTLS'],
      closeTimeout: 1,
      onAuth: ({ password }, _, done) => done(password === 'right' ? null : new Error('Wrong password'), { user: 'me' }),
      onData: async (stream, _, done) => done(null, mails.push(await text(stream)) && 'Queued'),
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    defer(t, () => server.close());

    await window.click('Set up…');
    await window.type('Send to', 'me@example.test');
    await window.type('SMTP server', '127.0.0.1');
    await window.type('Port (optional)', String(server.server.address().port));
    await window.type('User name (optional)', 'me');
    await window.type('Password', `wrong${KEYS.enter}`);
    await window.shows('Saved, but the test failed');
    await window.inspect('email');
    await window.type('Password', `right${KEYS.enter}`);
    await window.shows('A test email is on its way');
    assert.match(mails.join(), /^To: me@example\.test/m);
    await window.click('Dismiss');

    const before = await settings();
    await window.click('Turn off');
    await until('the change', async () => (await settings()).emailAlerts === false);
    assert.deepEqual(await settings(), { ...before, emailAlerts: false });
    await window.inspect('email-off');
    await window.click('Turn on');
    await until('the change', async () => (await settings()).emailAlerts);
  });

  await t.test('Rotate now', async () => {
    await window.click('Rotate now');
    await window.shows('Key 2 was made just now');
    await window.click('Dismiss');
    assert.equal(await home.ok(['token', 'work']), 'a-token');
  });

  const backup = join(home.env.HOME, 'lanyard.backup');
  await t.test("a backup replaces a file only once the system's dialog has asked", async () => {
    writeFileSync(backup, 'old');
    await window.click('Back up…');
    await window.type('Save as', backup);
    await window.type('Passphrase', PASSPHRASE);
    await window.type('Passphrase again', PASSPHRASE + KEYS.enter);
    await window.shows('pick it with Browse to replace it');
    await window.inspect('backup');

    await replaceInSaveDialog(desktop, window);

    await window.click('Back up');
    await window.shows(`Saved 1 account and 1 item in ${backup}`);
    await window.inspect('backed-up');
    await window.click('Done');
  });

  await t.test('an import is previewed before it changes anything', async () => {
    const file = join(home.scratch, 'export.csv');
    writeFileSync(file, 'provider,account_id,access_token\nforge,7,imported-token\nnowhere,8,another-token\n');
    await window.click('Import…');
    await window.type('CSV or JSON file', file + KEYS.enter);
    await window.shows(/Line 3[^]*Unusable[^]*New/);
    await window.inspect('import');
    assert.deepEqual(await names(), ['work']);
    writeFileSync(file, readFileSync(file, 'utf8').replace('imported-token', 'changed-token'));
    await window.click('Import 1 account, skip 1');
    await window.shows('This is the new preview');
    await window.inspect('import-changed');
    assert.deepEqual(await names(), ['work']);
    await window.click('Import 1 account, skip 1');
    await window.click('Done');
    assert.deepEqual(await names(), ['forge', 'work']);
  });

  await t.test('a restore puts the backup in place of the accounts', async () => {
    await window.click('Restore…');
    await window.shows(/erases what is here now: 2 accounts with all synced items, 1 mail password[^]*settings/);
    await window.inspect('restore');
    await window.type('Backup file', '~/lanyard.backup');
    await window.type('Its passphrase', PASSPHRASE);
    const pid = await home.daemonPid();
    process.kill(pid, 'SIGSTOP');
    try {
      await window.click('Replace and restore');
      await window.shows('Working…');
      await window.click('Cancel');
      await window.press(KEYS.escape + KEYS.escape);
      await window.press(`${KEYS.control}1`);
    } finally {
      process.kill(pid, 'SIGCONT');
    }
    await window.shows('Restored 1 account and 1 item');
    assert.deepEqual(await names(), ['work']);
    await window.click('Done');
  });

  await t.test('a vault with no account, and something else to lose, is restored in the window too', async () => {
    await home.ok(['disconnect', 'work', '--purge']);
    await window.click('Restore…');
    await window.shows('erases what is here now: 1 mail password and');
    await window.type('Backup file', backup);
    await window.type('Its passphrase', PASSPHRASE + KEYS.enter);
    await window.shows('Restored 1 account');
  });
});
