import assert from 'node:assert/strict';
import { test } from 'node:test';
import { PUBLIC_CLIENT, SECRET_CLIENT, startOidc, until } from '../support/index.mjs';
import { desktopHome } from './setup.mjs';
import { findTray } from './tray.mjs';
import { openWindow } from './window.mjs';

test('the one connect form serves every method', async (t) => {
  const { desktop, home } = await desktopHome(t);
  const oidc = await startOidc(t);
  home.writeProvider('acme', oidc.manifest({ clientId: null }));
  home.writeProvider('robot', oidc.manifest({ name: 'Robot', clientId: null, scopes: ['notes:read'] }));
  home.writeProvider('broken', 'name = "Broken"\n[oauth\n');
  const window = await openWindow(t, home);

  const openForm = async (provider, method) => {
    await window.click('Add account');
    await window.click(provider);
    await window.click(method);
  };
  const names = async () => (await home.json('list')).map(({ name }) => name).sort();

  await t.test('a broken manifest is named with its line', () => window.shows(/broken\.toml\D+2/));

  await t.test('denied consent says so, keeps what was typed and leaves no account', async () => {
    await openForm('Acme', 'Browser');
    await window.click('Sign in with your browser');
    await window.shows('Fill this in to continue.');
    await window.inspect('browser-form');
    await window.type('Client ID', PUBLIC_CLIENT.id);
    await window.click('Sign in with your browser');
    await oidc.deny(await home.nextOpenedUrl());
    await window.shows(/denied|declined/i);
    assert.equal(await window.run('return document.querySelector("[name=clientId]").value'), PUBLIC_CLIENT.id);
    assert.deepEqual(await names(), []);
  });

  await t.test('Cancel ends the sign-in in the daemon', async () => {
    const events = await home.events();
    await window.click('Sign in with your browser');
    await home.nextOpenedUrl();
    await window.click('Cancel');
    await window.shows('Sign in with your browser');
    await until('the sign-in to fail', () => events.some(({ signIn }) => signIn?.state === 'failed'));
  });

  await t.test('a pasted redirect', async () => {
    await window.click('Sign in with your browser');
    const redirect = await oidc.consent(await home.nextOpenedUrl());
    await window.click('Using a browser on another computer?');
    await window.type('Address that the browser ended at', redirect.replace('state=', 'state=wrong'));
    await window.click('Finish signing in');
    await until('a complaint', () => window.run('return document.querySelector("[name=redirect][aria-invalid=true]")'));
    await window.inspect('wrong-redirect');
    await window.type('Address that the browser ended at', redirect);
    await window.click('Finish signing in');
    await window.shows('Connected as work@example.test');
  });

  await t.test('a device code, for a second account on the same provider', async () => {
    await openForm('Acme', 'Device code');
    await window.click('More options');
    await window.type('Account name', 'personal');
    await window.type('Extra scopes', 'notes:read');
    await window.click('Get a code');
    const [code] = await window.shows(/^[A-Z]{4}-[A-Z]{4}$/m);
    await window.inspect('device-code');
    await oidc.approveDevice(code, { login: 'personal' });
    await window.shows('Connected as personal@example.test');
    assert.deepEqual(await names(), ['acme', 'personal']);
    assert.ok((await home.account('personal')).scopes.includes('notes:read'));
  });

  await t.test('app credentials', async () => {
    await openForm('Robot', 'App credentials');
    await window.type('Client ID', SECRET_CLIENT.id);
    await window.type('Client secret', SECRET_CLIENT.secret);
    await window.click('Connect');
    await window.click('Done');
    assert.ok(await oidc.accepts(await home.ok(['token', 'robot'])));
  });

  await t.test("the tray's Reconnect starts the sign-in with no further click", async () => {
    await oidc.revokeAll();
    const { code, stderr } = await home.run(['refresh', 'acme']);
    assert.equal(code, 3, stderr);
    await window.shows('Access revoked');
    await window.inspect('three-accounts');
    await (await findTray(desktop, window.pid)).click('Reconnect acme…');
    await oidc.approve(await home.nextOpenedUrl());
    await window.shows('Connected as work@example.test');
    assert.equal((await home.account('acme')).status, 'active');
  });

  await t.test('a daemon restart does not start that sign-in again', async () => {
    const opened = home.openedUrls();
    await home.killDaemon();
    await window.shows('Sign in with your browser');
    await window.click('Back');
    await window.shows('personal@example.test');
    assert.deepEqual(home.openedUrls(), opened);
  });

  await t.test('a custom provider is added from its issuer, signs in, and can be removed', async () => {
    const add = async (name) => {
      await openForm('Custom provider', 'OpenID Connect');
      await window.type('Name', name);
      await window.type('Issuer', 'id.example');
      await window.shows('Start with https://');
      await window.type('Issuer', oidc.url);
      await window.type('Client ID (optional)', PUBLIC_CLIENT.id);
      await window.type('Scopes (optional)', 'openid, email');
      await window.click('Add provider');
    };
    await add('Acme');
    await window.shows('There is already a provider called acme');
    await window.inspect('custom-provider');
    await window.type('Name', 'Spare');
    await window.click('Add provider');
    await window.click('Remove provider…');
    await window.click('Remove');
    await window.shows('Add an account');
    assert.ok(!home.files().includes('providers/spare.toml'));

    await add('Home Lab');
    await window.click('Sign in with your browser');
    await oidc.approve(await home.nextOpenedUrl());
    await window.shows('Connected as work@example.test');
    assert.ok(await oidc.accepts(await home.ok(['token', 'home-lab'])));
  });
});
