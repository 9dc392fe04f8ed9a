import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { idToken, startProvider, visit } from '../faults/provider.mjs';
import { gitHubManifest, until } from '../support/index.mjs';
import { privateCa } from '../support/tls.mjs';
import { answer } from './native.mjs';
import { desktopHome } from './setup.mjs';
import { openWindow } from './window.mjs';

test('the window changes no login and no trust without asking', async (t) => {
  const [{ desktop, home }, provider] = [await desktopHome(t), await startProvider(t)];
  provider.server.routes['GET /user'] = { json: { id: 1, login: 'dev' } };
  home.writeProvider('acme', provider.manifest({ oauth: 'scopes = ["openid"]' }));
  home.writeProvider('hub', `${gitHubManifest(provider.server.url, { name: 'Hub' })}\n[sync]\nwhat = []`);
  await home.add('acme', 'work', { access_token: 'of-ann', account_id: 'ann' });
  await home.ok(['connect', 'hub', '--name', 'read', '--token-stdin'], { stdin: 'for-reading' });
  const window = await openWindow(t, home);
  const names = async () => (await home.json('list')).map(({ name }) => name);
  const openForm = async (...clicks) => {
    for (const words of ['Accounts', 'Add account', ...clicks]) await window.click(words);
  };
  const consent = async (person) => {
    const query = new URL(await home.nextOpenedUrl()).searchParams;
    provider.signInReply = { json: { access_token: `new-of-${person}`, id_token: idToken(person) } };
    await visit(`${query.get('redirect_uri')}?code=c&state=${query.get('state')}`);
    return query;
  };

  await t.test('a name in use is refused before the browser opens', async () => {
    await openForm('Acme', 'Browser', 'More options');
    await window.type('Account name', 'work');
    await window.click('Sign in with your browser');
    await window.shows('That name is taken');
    await window.inspect('name-taken');
    assert.deepEqual(home.openedUrls(), []);
  });

  await t.test('the same person is named, and another can be chosen', async () => {
    await window.type('Account name', 'home');
    await window.click('Sign in with your browser');
    await consent('ann');
    await window.shows(/Already connected[^]*may let the token do more[^]*already connected as work/);
    await window.inspect('already-connected');
    assert.deepEqual(await names(), ['read', 'work']);
    await window.click('Sign in as someone else');
    assert.equal((await consent('bob')).get('prompt'), 'select_account');
    await window.shows('Connected as bob');
    assert.deepEqual(await names(), ['home', 'read', 'work']);
  });

  await t.test('a second personal token can be kept beside the first', async () => {
    await openForm('Hub', 'Personal token');
    await window.type('Token', 'for-writing');
    await window.click('Connect');
    await window.shows('already connected as read');
    await window.inspect('second-token');
    await window.click('Keep both');
    await window.shows('Connected as dev');
    assert.deepEqual([await home.ok(['token', 'read']), await home.ok(['token', 'hub'])], ['for-reading', 'for-writing']);
  });

  await t.test('a token that nothing can check says so', async () => {
    await openForm('Acme', 'Personal token');
    await window.type('Token', 'any text');
    await window.click('Connect');
    await window.shows('Saved, not checked');
    await window.inspect('not-checked');
  });

  await t.test('a proxy and a certificate are saved once the system dialog is answered', async () => {
    const ca = await privateCa(t);
    await window.click('Settings');
    await window.click('Network settings…');
    await window.type('Proxy', 'socks5h://ann:marker-password@127.0.0.1:1');
    await window.type('Certificate to trust', ca.path);
    await window.inspect('network-settings');
    await window.click('Save');
    await answer(desktop, 'Change the network settings?', { agree: false });
    await window.shows('You cancelled');
    assert.equal(home.files().includes('config.toml'), false);
    await window.click('Save');
    await answer(desktop, 'Change the network settings?', { agree: true });
    await window.shows('Through socks5h://ann@127.0.0.1:1.');
    await window.inspect('network-saved');
    assert.match(readFileSync(join(home.path, 'config.toml'), 'utf8'), /marker-password[^]*ca_certificate/);
  });

  await t.test('a refresh token that keeps being refused brings one notification, with Reconnect', async () => {
    await home.add('acme', 'vague', provider.grant('vague'));
    provider.script('vague', { status: 400, body: '' });
    for (let count = 0; count < 5; count++) await home.run(['refresh', 'vague']);
    await until('the notification', () => desktop.notifications().length > 0);
    assert.deepEqual(desktop.notifications().map(({ summary, text }) => [summary, /Reconnect/.test(text)]), [['vague may need a new sign-in', true]]);
    await window.click('Accounts');
    await window.inspect('keeps-refusing');
    await window.click('Reconnect', { card: 'vague' });
    await window.shows('Reconnect vague');
  });
});
