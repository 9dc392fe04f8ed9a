import assert from 'node:assert/strict';
import { test } from 'node:test';
import { call, store, teammate } from '../access/common.mjs';
import { Home, freePort, until } from '../support/index.mjs';
import { startForge } from './forge.mjs';
import { answer, pasted } from './native.mjs';
import { desktopHome } from './setup.mjs';
import { openWindow } from './window.mjs';

test('the Access page', async (t) => {
  const { desktop, home } = await desktopHome(t);
  await startForge(t, home);
  for (const name of ['work', 'personal']) await home.add('forge', name, { access_token: name });
  const window = await openWindow(t, home);
  const grants = () => home.json('grant', 'list');
  // Its promise outlasts the native dialogs, so the reply is fetched afterwards.
  const begin = (...args) => window.run('window.reply = __TAURI_INTERNALS__.invoke(...arguments).catch((refused) => ({ refused }))', ...args);
  const reply = () => window.run('return reply');
  const wish = { name: 'minted', abilities: ['token'], accounts: [], allAccounts: true, expiresInSeconds: 0 };
  let key;

  await window.click('Access');
  await window.shows('Let a program in');
  await window.inspect('access-empty');

  await t.test('a key is made after a native question, and copied from a native dialog', async () => {
    await window.click('New key…');
    await window.type('Name', 'mail-backup');
    await window.click('Continue');
    await window.shows('Choose at least one account.');
    await window.click('work');
    await window.click('Get access tokens');
    await window.choose('Expires', 'In 30 days');
    await window.inspect('access-new-key');
    await window.click('Continue');
    await answer(desktop, 'Create this key?', { agree: true });
    await answer(desktop, 'Your new key', { agree: true });
    await window.shows(/mail-backup[^]*Accounts\s+work\s+Can\s+See status · Get access tokens\s+Expires\s+in (30 days|1 month)\s+Last used\s+Not yet/);
    assert.doesNotMatch(await window.text(), /lyk_|Belongs to|owner|organi[sz]ation/i);
    assert.equal(await window.run('return navigator.clipboard.readText().catch(() => "")'), '');

    key = await pasted(desktop, window);
    const token = (name) => call(home, { socket: true, key }, 'GET', `/api/accounts/${name}/token`);
    assert.equal((await token('work')).body.accessToken, 'work');
    assert.equal((await token('personal')).body.ok, false);
    await window.click('Access');
    await window.shows(/Last used\s+just now/);
    await window.inspect('access-keys');
  });

  await t.test('the page cannot mint a key, and never gets one', async () => {
    for (const route of ['/api/grants', '/api/pairings']) {
      await begin('call', { target: { method: 'POST', route }, body: wish });
      assert.equal((await reply()).refused.code, 'invalid_request', route);
    }
    await begin('create_key', { grant: wish });
    await answer(desktop, 'Create this key?', { agree: false });
    assert.equal(await reply(), null);
    assert.deepEqual((await grants()).map(({ name }) => name), ['mail-backup']);

    await begin('create_key', { grant: wish });
    await answer(desktop, 'Create this key?', { agree: true });
    await answer(desktop, 'Your new key', { agree: false });
    assert.deepEqual(await reply(), (await grants()).find(({ name }) => name === 'minted'));
    assert.doesNotMatch(JSON.stringify(await reply()), /lyk_/);
    await home.ok(['grant', 'revoke', 'minted']);
  });

  await t.test('the audit log says who used what', async () => {
    await window.click('Audit log');
    await window.shows(/Get token · work\s+mail-backup/);
    await window.shows(/Create the key mail-backup\s+This computer\s+Done/);
    assert.doesNotMatch(await window.text(), /Read synced items/);
    await window.inspect('access-audit');
    await window.choose('Account', 'work');
    await until('the filter', async () => !(await window.text()).includes('Create the key'));
    await window.click('Keys and devices');
  });

  await t.test('revoking', async () => {
    await window.click('Revoke mail-backup');
    await window.inspect('access-revoke');
    await window.click('Revoke');
    await window.shows('Revoked mail-backup.');
    assert.equal((await call(home, { socket: true, key }, 'GET', '/api/accounts')).status, 401);
  });

  await t.test('pairing a device', async () => {
    await window.click('Pair a device…');
    const port = await freePort();
    await window.type('Port', String(port));
    await window.inspect('access-address');
    await window.click('This computer');
    await window.click('Save');
    await answer(desktop, 'Open this address?', { agree: true });
    await window.shows(`http://127.0.0.1:${port}`);
    await window.inspect('access-listening');
    await begin('pair_device');
    await answer(desktop, 'Pair a device?', { agree: true });
    await answer(desktop, 'Your pairing code', { agree: true });
    assert.equal(await reply(), true);
    await window.shows('Unused pairing code');

    const code = await pasted(desktop, window);
    await window.click('Access');
    await new Home(t).ok(['pair', code, '--name', 'laptop']);
    await window.shows(/laptop[^]*Accounts\s+All/);
  });

  await t.test('with several owners, keys and cards say whose they are', async () => {
    const ada = await teammate(home, 'ada', 'member');
    await store(home, { socket: true, ...ada }, 'forge', 'notes');
    await window.shows(/Belongs to\s+ada/);
    await window.inspect('access-team');
    await window.click('Accounts');
    await window.shows('ada’s');
    await window.inspect('accounts-team');
  });
});
