import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ADDRESS, PASSWORD, startProvider } from '../discovery/provider.mjs';
import { desktopHome } from './setup.mjs';
import { KEYS, openWindow } from './window.mjs';

const FIELD = 'Email address or link';

async function scene(t) {
  const { home } = await desktopHome(t);
  const provider = await startProvider(t, home);
  const window = await openWindow(t, home);
  const lookUp = async (address) => {
    await window.click('Add account');
    await window.type(FIELD, address);
    await window.click('Continue');
  };
  const names = async () => (await home.json('list')).map(({ name }) => name).sort();
  return { home, window, lookUp, names, ...provider };
}

test('from an empty home, an address and a password bring mail and events, by keyboard alone', async (t) => {
  const { window, webLogins } = await scene(t);
  await window.shows(FIELD);
  await window.inspect('address-welcome');
  await window.press(ADDRESS + KEYS.enter);

  await window.shows(/127\.0\.0\.1[^]*dav\.example\.test[^]*Lanyard only reads/);
  assert.equal(webLogins(), 0);
  await window.inspect('address-found');
  await window.press(PASSWORD + KEYS.enter);
  await window.shows(/Mail is connected[^]*Calendar is connected/);
  await window.inspect('address-connected');

  await window.click('See your day');
  await window.shows('Harbour festival');
  await window.click('Search');
  await window.shows(/^(?=[^]*Harbour festival)(?=[^]*Lunch on the roof)/);
  await window.press(`lunch${KEYS.enter}`);
  await window.shows(/From\s+Bob <bob@example.test>[^]*Bring a sandwich/);
  await window.inspect('mail');
});

test('the other ends of an address', async (t) => {
  const { home, window, net, dovecot, radicale, lookUp, names, webLogins } = await scene(t);

  await t.test("the gallery's search leads to a known provider's steps", async () => {
    await window.type('Search providers', 'Ann@gmail.com');
    await window.shows('That looks like an address');
    await window.inspect('address-search');
    await window.click('Look it up');
    await window.shows(/imap\.gmail\.com[^]*Make an app password[^]*send and delete mail[^]*Secret address in iCal format/);
    await window.inspect('address-gmail');
    await window.click('Back');
    await window.shows(FIELD);
    assert.equal(await window.run('return document.activeElement.value'), 'ann@gmail.com');
  });

  await t.test("Outlook's mail has no easy way, and its calendar has", async () => {
    await lookUp('ann@outlook.com');
    await window.shows(/no easy way[^]*Publish a calendar/);
    await window.inspect('address-outlook');
    await window.click('Sign in to Outlook');
    await window.shows('Client ID');
  });

  await t.test('being offline is said where the address was typed', async () => {
    net.isOffline = true;
    await lookUp(ADDRESS);
    await window.shows('seems to be offline');
    await window.inspect('address-offline');
    net.isOffline = false;
  });

  await t.test('a refused password goes no further, and a retry is only for what failed', async () => {
    net.dns['SRV _caldavs._tcp.example.test'] = '0 0 443 dav.hoster.test';
    net.sites['dav.hoster.test'] = net.sites['dav.example.test'];
    radicale.setPassword('only for calendars');
    await lookUp(ADDRESS);
    await window.shows(/dav\.hoster\.test[^]*DNS can be forged/);
    await window.inspect('address-doubtful');
    await window.type('Password', `wrong${KEYS.enter}`);
    await window.shows(/Mail is not connected: .* The calendar was not tried\./);
    assert.equal(webLogins(), 0);
    await window.type('Password', PASSWORD + KEYS.enter);
    await window.shows('Mail is connected. The calendar is not connected');
    assert.doesNotMatch(await window.text(), /Nothing was saved/);
    await window.inspect('address-half');
    await window.type('Password', 'only for calendars');
    await window.click('Try again');
    await window.shows('Calendar is connected');
    assert.deepEqual(await names(), [ADDRESS, `${ADDRESS} calendar`]);
    assert.equal(dovecot.server.stderr.match(/Password mismatch/g).length, 1);
  });

  await t.test('a server that is not found can be typed', async () => {
    await home.ok(['disconnect', ADDRESS, '--purge']);
    await lookUp('ann@unknown.test');
    await window.shows('There is no domain called unknown.test');
    await window.inspect('address-by-hand');
    await window.type('Mail server (IMAP)', `127.0.0.1:${dovecot.port}`);
    await window.type('User name', ADDRESS);
    await window.type('Password', PASSWORD + KEYS.enter);
    await window.shows('Mail is connected');
  });

  await t.test("a feed's link is connected and never shown again", async () => {
    await lookUp('webcal://feeds.test/marker/basic.ics');
    await window.shows('Whoever has this address');
    await window.inspect('address-feed');
    await window.click('Connect');
    await window.shows('Calendar is connected');
    assert.doesNotMatch(await window.run('return document.body.innerHTML'), /marker/);
    await window.click('See your day');
    await window.shows('School play');
  });

  await t.test("a site's link leads to its provider, with the site filled in", async () => {
    net.sites['acme.atlassian.net'] = { '*': JSON.stringify({ accountId: '1', displayName: 'Ann' }) };
    await lookUp('linear.app/acme/issue/A-1');
    await window.shows('Connect Linear');
    await lookUp('https://acme.atlassian.net/browse/X-1');
    await window.shows('Site: acme.atlassian.net');
    await window.inspect('address-site');
    await window.type('Email address', ADDRESS);
    await window.type('Token', `a-token${KEYS.enter}`);
    await window.shows('Connected as');
    assert.equal((await home.account('acme.atlassian.net')).provider, 'jira');
  });
});
