import assert from 'node:assert/strict';
import { test } from 'node:test';
import { listeningHome } from '../access/common.mjs';
import { startAtheme } from '../services/servers/atheme.mjs';
import { startProsody } from '../services/servers/prosody.mjs';
import { startPubnix } from '../services/servers/pubnix.mjs';
import { startRelay } from '../services/servers/relay.mjs';
import { startUnrealIrcd } from '../services/servers/unrealircd.mjs';
import { until } from '../support/index.mjs';
import { answer, pasted } from './native.mjs';
import { desktopHome } from './setup.mjs';
import { KEYS, openWindow } from './window.mjs';

const valueOf = (window, name) => window.run('return document.getElementsByName(arguments[0])[0].value', name);
const wholePage = (window) =>
  window.run(`const typed = [...document.querySelectorAll('input, textarea')].map(({ value }) => value);
    return JSON.stringify([document.documentElement.outerHTML, typed, localStorage, sessionStorage])`);
const dialogCloses = (window) => until('the dialog to close', () => window.run('return !document.querySelector("dialog")'));
const lacks = (window, words) => until(`"${words}" to go`, async () => !(await window.text()).includes(words));

async function openService(window, name) {
  await window.click('Add account');
  await window.click(name);
}

async function must(home, method, path, body) {
  const reply = await home.call(method, path, body);
  assert.ok(reply.body.ok, JSON.stringify(reply.body));
  return reply.body;
}

test('an admin runs accounts on Prosody', async (t) => {
  const [{ desktop, home }, prosody] = await Promise.all([desktopHome(t), startProsody(t)]);
  const relay = await startRelay(t, prosody.port);
  const settings = prosody.settings(relay.port);
  const window = await openWindow(t, home);
  // Its promise outlasts the native dialog, so the reply is fetched afterwards.
  const begin = (...args) => window.run('window.reply = __TAURI_INTERNALS__.invoke(...arguments).catch((refused) => ({ refused }))', ...args);
  const reply = () => window.run('return reply');
  const stored = async () => (await must(home, 'GET', '/api/services')).services.find(({ id }) => id === 'xmpp');
  let password;

  await t.test('setting up tests the connection, and keeps what was typed when that fails', async () => {
    await window.type('Search providers', 'on your');
    await window.shows(/XMPP\s+Not set up\. Chat accounts/);
    await window.inspect('services-gallery');
    await window.click('XMPP');
    await window.shows('Run Prosody 13 or later');
    await window.inspect('service-setup');
    await window.type('Address', settings.url);
    await window.type('Domain', 'not a domain');
    await window.click('Test and save');
    await window.shows('That is not valid. What follows the @');
    await window.type('Domain', settings.domain);
    await window.type('Admin account (optional)', settings.admin);
    await window.type('Admin password (optional)', 'wrong');
    await window.click('Skip certificate verification');
    await window.shows('whoever answers at this address');
    await window.click('Test and save');
    await window.complains();
    await window.inspect('service-setup-refused');
    assert.equal((await stored()).enabled, false);

    await window.type('Admin password (optional)', settings.password);
    await window.click('Test and save');
    await window.shows('No account yet');
    await window.shows('certificate is not verified');
    await window.inspect('service-empty');
  });

  await t.test('a stored secret is not shown again, and outlasts a change of other settings', async () => {
    await window.click('Change…');
    assert.equal(await valueOf(window, 'domain'), settings.domain);
    assert.ok(!(await wholePage(window)).includes(settings.password));
    await window.click('Erase Admin password');
    await window.click('Test and save');
    await window.complains();
    await window.click('Keep Admin password');
    await window.click('Skip certificate verification');
    await window.inspect('service-settings');
    await window.click('Test and save');
    await dialogCloses(window);
    assert.equal((await stored()).warning, null);
    await window.click('Test');
    await window.shows('The connection to XMPP works.');
  });

  await t.test('a new account has a suggested name, and a password that only a native dialog shows', async () => {
    await prosody.register('taken', 'their own password');
    await window.click('New account…');
    await window.type('Username', 'no spaces');
    await window.shows('That is not valid. Use up to 63 letters');
    await window.inspect('service-bad-name');
    await window.type('Username', 'taken');
    await window.shows('taken is not available.');
    await window.click('Create');
    await window.shows('is taken on this service');
    await window.click('Cancel');

    await window.click('New account…');
    await window.type('Email address (optional)', 'Night.Owl+chat@example.test');
    await until('the suggestion', async () => (await valueOf(window, 'username')) === 'night.owl');
    await window.inspect('service-new-account');
    await window.click('Create');
    await answer(desktop, 'The new password', { agree: true });
    await window.shows('Created night.owl.');
    await window.shows(/Active\s+Address\s+night\.owl@chat\.test/);
    await window.inspect('service-account');
    const page = await wholePage(window);
    password = await pasted(desktop, window);
    assert.equal(await prosody.logIn('night.owl', password), 'success');
    assert.ok(page.includes('night.owl') && !page.includes(password));
  });

  await t.test('its card is among the accounts, with instructions to copy', async () => {
    await window.click('Accounts');
    await window.click('Copy Address', { card: 'night.owl' });
    await window.shows('Copied night.owl@chat.test');
    await window.inspect('accounts-hosted');
    assert.equal(await pasted(desktop, window), 'night.owl@chat.test');
    await window.click('Accounts');
  });

  await t.test('a new password replaces the old one, and the page cannot get it', async () => {
    await window.click('New password…');
    await window.click('Replace');
    await answer(desktop, 'The new password', { agree: false });
    await dialogCloses(window);
    assert.equal(await prosody.logIn('night.owl', password), 'not-authorized');

    const [{ id }] = (await must(home, 'GET', '/api/hosted-accounts')).accounts;
    for (const target of [{ route: '/api/hosted-accounts/{}/password', id }, { route: '/api/integrations/{}/accounts', id: 'xmpp' }]) {
      await begin('call', { target: { method: 'POST', ...target }, body: { username: 'minted' } });
      assert.equal((await reply()).refused.message, 'The window may not call that route.');
    }
    await begin('replace_password', { id });
    await answer(desktop, 'The new password', { agree: true });
    const seen = JSON.stringify([await reply(), await wholePage(window)]);
    assert.equal((await reply()).name, 'night.owl');
    password = await pasted(desktop, window);
    assert.equal(await prosody.logIn('night.owl', password), 'success');
    assert.ok(!seen.includes(password));
    await window.click('Accounts');
    await window.click('night.owl');
  });

  await t.test('suspending, and resuming while the server is down', async () => {
    await window.click('Suspend');
    await window.shows('Suspended');
    assert.equal(await prosody.logIn('night.owl', password), 'account-disabled');
    relay.isDown = true;
    await window.click('Resume');
    await window.shows(/Waiting to resume[^]*keeps trying/);
    await window.inspect('service-pending');
    relay.isDown = false;
    await window.shows('Active');
    assert.equal(await prosody.logIn('night.owl', password), 'success');
    assert.equal(await window.run('return document.querySelector("article .notice")'), null);
  });

  await t.test("an account for another user, which is then forgotten but stays on the server", async () => {
    await lacks(window, 'New account…');
    await must(home, 'POST', '/api/users', { name: 'ada', role: 'member' });
    await window.click('New account…');
    await window.type('Username', 'lovelace');
    await window.choose('For', 'ada');
    await window.inspect('service-new-for-user');
    await window.click('Create');
    await answer(desktop, 'The new password', { agree: false });
    await window.shows('ada’s');
    await window.inspect('service-team');
    await window.click('Forget…', { card: 'lovelace' });
    await window.click('Forget');
    await lacks(window, 'ada’s');
    assert.equal(await prosody.has('lovelace'), true);
  });

  await t.test('deleting says first what it destroys', async () => {
    await window.click('Delete…');
    await window.shows('with its contacts and stored messages');
    await window.inspect('service-delete');
    await window.click('Cancel');
    relay.isDown = true;
    await window.click('Delete…');
    await window.click('Delete');
    await window.shows('Waiting to delete');
    await window.inspect('service-waiting-to-delete');
    await window.click('Do not delete');
    await window.shows('Active');
    relay.isDown = false;
    assert.equal(await prosody.has('night.owl'), true);
    await window.click('Delete…');
    await window.click('Delete');
    await window.shows(/\nDeleted\n/);
    await window.inspect('service-deleted');
    assert.equal(await prosody.has('night.owl'), false);
  });

  await t.test('removing the service', async () => {
    await window.click('Remove…');
    await window.click('Remove');
    await window.shows('Run Prosody 13 or later');
    assert.equal((await stored()).enabled, false);
  });
});

test('a member on a paired device', async (t) => {
  const [host, { desktop, home }, prosody] = await Promise.all([listeningHome(t), desktopHome(t), startProsody(t)]);
  await host.startDaemon();
  await must(host, 'POST', '/api/users', { name: 'ada', role: 'member' });
  await home.ok(['pair', await host.ok(['pair', '--user', 'ada']), '--name', 'laptop']);
  const window = await openWindow(t, home);

  await openService(window, 'XMPP');
  await window.shows('Ask an admin to set it up.');
  await window.inspect('service-ask-admin');
  await must(host, 'PUT', '/api/services/xmpp', { settings: prosody.settings(prosody.port) });
  await window.click('New account…');
  await window.type('Username', 'ada');
  assert.doesNotMatch(await window.text(), /Yourself/);
  await window.click('Create');
  await answer(desktop, 'The new password', { agree: false });
  await window.shows('ada@chat.test');
  await dialogCloses(window);
  assert.doesNotMatch(await window.text(), /New account|Forget|Connection/);

  await must(host, 'PATCH', '/api/integrations/xmpp/accounts/ada', { status: 'suspended' });
  await window.shows('only an admin can resume or delete it');
  assert.doesNotMatch(await window.text(), /Resume|Delete…|New password/);
  await window.inspect('service-suspended-by-admin');
});

test('the same forms serve other services', async (t) => {
  const [{ desktop, home }, pubnix, atheme, unreal] = await Promise.all([desktopHome(t), startPubnix(t), startAtheme(t), startUnrealIrcd(t)]);
  const window = await openWindow(t, home);

  await t.test('keys of several lines, no password, and an input that can be changed', async () => {
    const settings = pubnix.settings(pubnix.port);
    const [first, second] = [pubnix.newKey(), pubnix.newKey()];
    await openService(window, 'SSH pubnix');
    await window.type('Host', settings.host);
    await window.type('Port (optional)', settings.port);
    await window.type('Lanyard\'s user on the host', settings.user);
    await window.type('Host key', settings.hostKey);
    await window.type('Lanyard\'s private key', settings.privateKey.replaceAll('\n', KEYS.enter));
    assert.equal(await valueOf(window, 'privateKey'), settings.privateKey);
    await window.inspect('service-setup-keys');
    await window.click('Test and save');

    await window.click('New account…');
    await window.type('Username', 'owl');
    await window.type('Public key', first.publicKey);
    await window.inspect('service-new-with-key');
    await window.click('Create');
    await answer(desktop, 'Let this key log in?', { agree: true });
    await window.shows('Created owl.');
    await window.shows(`ssh -p ${pubnix.port} owl@127.0.0.1`);
    assert.equal(await pubnix.admits('owl', first), true);
    assert.doesNotMatch(await window.text(), /New password/);

    await window.click('Edit…');
    assert.equal(await valueOf(window, 'publicKey'), first.publicKey);
    await window.type('Public key', second.publicKey);
    await window.inspect('service-edit');
    await window.click('Save');
    await answer(desktop, 'Let this key log in?', { agree: false });
    await window.shows('You cancelled, so nothing was changed.');
    assert.equal(await pubnix.admits('owl', second), false);
    await window.click('Save');
    await answer(desktop, 'Let this key log in?', { agree: true });
    await window.shows('Saved owl.');
    assert.deepEqual([await pubnix.admits('owl', first), await pubnix.admits('owl', second)], [false, true]);
  });

  await t.test('operations give tables', async () => {
    await must(home, 'PUT', '/api/services/irc', { settings: { ...atheme.settings(atheme.port), ...unreal.settings } });
    await openService(window, 'IRC');
    await window.click('Run');
    await window.shows(/Nick\s+Account\s+Real name[^]*owl\s+owl\s+Night Owl[^]*2 rows/);
    await window.run('document.querySelector("table").scrollIntoView()');
    await window.inspect('service-operation');
    await window.click('Look up a channel');
    await window.type('Channel', 'general');
    await window.click('Run');
    await window.shows('That is not valid. It starts with #.');
    await window.type('Channel', '#general');
    await window.click('Run');
    await window.shows(/#general\s+1\s+nt\w*\s+Welcome\s+owl/);
  });
});
