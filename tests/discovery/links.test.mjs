// From a link to what is behind it. Nothing here signs in.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ASKS_FOR_LOGIN, homeOnInternet, redirectTo } from './internet.mjs';

const FEED = '\ufeff\r\nBEGIN:VCALENDAR\r\nVERSION:2.0\r\nEND:VCALENDAR\r\n';
const leadsTo = ({ ways }) => ways.map(({ kind, accounts: [{ provider, fields }] }) => [kind, provider, fields]);

test("a provider's site leads to it with its field filled in, and is asked nothing", async (t) => {
  const { net, discover } = await homeOnInternet(t);
  for (const [link, provider, fields = {}] of [
    ['github.com', 'github'],
    ['https://GitHub.com/ann/repo/issues/1', 'github'],
    ['https://acme.atlassian.net/browse/X-1?a=b', 'jira', { site: 'acme.atlassian.net' }],
    ['acme.bamboohr.com/home', 'bamboohr', { subdomain: 'acme.bamboohr.com' }],
    ['www.bamboohr.com', 'bamboohr'],
    ['http://acme.myshopify.com/admin', 'shopify', { shop: 'acme.myshopify.com' }],
    ['https://acme.slack.com/archives/C1', 'slack'],
  ]) {
    const found = await discover(link);
    assert.deepEqual([leadsTo(found), found.ways[0].recommended], [[['provider', provider, fields]], true], link);
  }
  assert.equal((await discover('https://calendar.google.com/calendar/u/0/r')).providerName, 'Gmail');
  assert.deepEqual([net.questions, net.tunnels], [[], []]);
});

test('a feed is known by its form or its content, and its address is never repeated', async (t) => {
  const { net, home, discover } = await homeOnInternet(t, {
    sites: {
      'school.test': {
        '/export/marker': FEED,
        '/export.php': FEED,
        '/short/marker': redirectTo('https://files.test/other-marker?marker'),
        '/down/marker': { status: 503 },
        '/page/marker': '<html></html>',
      },
      'files.test': { '*': FEED },
    },
  });
  const events = await home.events();
  const replies = [];
  const ask = async (link) => replies[replies.push(await discover(link)) - 1];
  for (const link of ['webcal://school.test/marker', 'https://calendar.google.com/calendar/ical/ann%40gmail.com/marker/basic.ics']) {
    assert.deepEqual(leadsTo(await ask(link)), [['givenFeed', 'ics', {}]]);
  }
  assert.deepEqual(net.tunnels, []);
  for (const path of ['export/marker', 'export.php?limit=marker&marker', 'short/marker']) {
    assert.deepEqual(leadsTo(await ask(`https://school.test/${path}`)), [['givenFeed', 'ics', {}]], path);
  }
  assert.match((await ask('https://school.test/down/marker')).notes[0], /answered 503/);
  assert.match((await ask('https://ann:marker@school.test/page/marker/')).notes[0], /answered 404/);
  assert.match((await ask('https://school.test/page/marker')).notes[0], /not a calendar/);
  assert.match((await ask('https://shcool.test/marker')).message, /no server called shcool\.test/);
  assert.equal((await ask('ftp://school.test/marker.ics')).code, 'invalid_request');
  assert.match((await ask('http://school.test/marker.ics')).message, /with https:\/\/ in front/);
  net.isOffline = true;
  assert.equal((await ask('https://offline.test/marker')).code, 'provider_unreachable');

  const log = await home.json('logs');
  assert.ok(log.some(({ url }) => url.startsWith('https://files.test/')), 'the requests are logged');
  assert.doesNotMatch(JSON.stringify([replies, log, events]), /marker/);
  assert.deepEqual(home.filesContaining('marker'), []);
});

test('a Nextcloud is found from any of its pages, and a CalDAV server from its name', async (t) => {
  const status = JSON.stringify({ installed: true, versionstring: '31.0.0', productname: 'Our Cloud' });
  const { discover } = await homeOnInternet(t, {
    sites: {
      'cloud.test': { '/nc/status.php': status, '*': 'A page' },
      'dav.test': { '/': 'A page', '/.well-known/caldav': redirectTo('/dav.php/'), '/dav.php/': ASKS_FOR_LOGIN, '/own/': ASKS_FOR_LOGIN },
    },
  });
  for (const link of ['cloud.test/nc', 'https://cloud.test/nc/index.php/apps/calendar/dayGridMonth/now']) {
    assert.deepEqual(leadsTo(await discover(link)), [
      ['provider', 'nextcloud', { url: 'https://cloud.test/nc' }],
      ['password', 'caldav', { url: 'https://cloud.test/nc/remote.php/dav/' }],
    ]);
  }
  assert.deepEqual(leadsTo(await discover('http://dav.test')), [['password', 'caldav', { url: 'https://dav.test/dav.php/' }]]);
  assert.deepEqual(leadsTo(await discover('https://ann:pw@dav.test/own/?a=b')), [['password', 'caldav', { url: 'https://dav.test/own/', user: 'ann' }]]);
});
