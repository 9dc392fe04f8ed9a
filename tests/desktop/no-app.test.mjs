// The ways to sign in that need no app of the user's, in the real window.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startGhLogin } from '../sign-in/gh-login.mjs';
import { startNextcloud } from '../sign-in/nextcloud-server.mjs';
import { PUBLIC_CLIENT, startOidc } from '../support/index.mjs';
import { desktopHome } from './setup.mjs';
import { openWindow } from './window.mjs';

test('signing in with no app of your own', async (t) => {
  const { home } = await desktopHome(t);
  const [open, closed] = [await startOidc(t, { registration: {} }), await startOidc(t, { registration: { initialAccessToken: 'none given' } })];
  home.writeProvider('open', open.manifest({ name: 'Open', clientId: null }));
  home.writeProvider('closed', closed.manifest({ name: 'Closed', clientId: null }));
  const [cloud, gh] = [await startNextcloud(t), await startGhLogin(t, home)];
  const window = await openWindow(t, home, { size: { width: 900, height: 760 } });
  const openForm = async (provider) => {
    await window.click('Add account');
    await window.click(provider);
  };

  await t.test('a server at which Lanyard registers itself takes one click', async () => {
    await openForm('Open');
    await window.shows('Sign in with your browser');
    assert.doesNotMatch(await window.text(), /Client ID|Redirect/);
    await window.inspect('registers-itself');
    await window.click('Sign in with your browser');
    await open.approve(await home.nextOpenedUrl());
    await window.shows('Connected as work@example.test');
  });

  await t.test('one that refuses leads to the client id, and to a request for the administrator', async () => {
    await openForm('Closed');
    await window.click('Sign in with your browser');
    await window.shows('initial access token');
    await window.click('Ask your administrator for it');
    await window.shows(/system-providers\/closed\.toml[^]*Copy request/);
    await window.inspect('admin-request');
    await window.type('Client ID', PUBLIC_CLIENT.id);
    await window.click('Sign in with your browser');
    await closed.approve(await home.nextOpenedUrl());
    await window.shows('Connected as work@example.test');
  });

  await t.test("gh's login is borrowed only on a click", async () => {
    await openForm((await home.json('providers', 'hub')).name);
    await window.click('Login of gh');
    await window.inspect('borrow-gh');
    assert.deepEqual(gh.fake.requests, []);
    await window.click('Borrow the login of gh');
    await window.shows('Connected as ann');
  });

  await t.test('Nextcloud asks only for its address, and at a reconnect by password only for that', async () => {
    await openForm('Nextcloud');
    await window.type('Server address', cloud.url);
    await window.inspect('nextcloud');
    await window.click('Sign in with your browser');
    await window.shows('Finish signing in with your browser');
    assert.doesNotMatch(await window.text(), /another computer/);
    cloud.approve(await home.nextOpenedUrl());
    await window.shows('Connected as ann');

    await home.ok(['disconnect', 'nextcloud']);
    await window.click('Done');
    await window.click('Reconnect', { card: 'nextcloud' });
    await window.click('Cancel');
    await window.click('Password');
    cloud.passwords.set(' spaced ', 'ann@example.test');
    await window.type('Password', ' spaced ');
    await window.inspect('password');
    await window.click('Connect');
    await window.shows('Connected as ann');
  });
});
