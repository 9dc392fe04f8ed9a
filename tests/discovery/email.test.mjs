// From an email address to its servers. Nothing here signs in.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ASKS_FOR_LOGIN, CONFIG_PATH, autoconfig, homeOnInternet, redirectTo } from './internet.mjs';

const DATABASE = 'autoconfig.thunderbird.net';

/** The account's fields with how its server was found. A doubtful one ends in "!". */
function summary({ fields, server }) {
  return { ...fields, by: server && server.source + (server.doubtful ? '!' : '') };
}
const mailOf = (found) => summary(found.ways[0].accounts[0]);
const calendarOf = (found) => summary(found.ways[0].accounts[1]);
const offered = ({ ways }) => ways.map(({ accounts, recommended }) => accounts.map(({ provider }) => provider).join('+') + (recommended ? '' : '?'));

test('the built-in providers are known without a lookup', async (t) => {
  const { net, home, discover } = await homeOnInternet(t);

  const gmail = await discover('Ann Lee <ANN@GoogleMail.com>');
  assert.deepEqual([gmail.address, gmail.providerName, offered(gmail)], ['ann@googlemail.com', 'Gmail', ['imap', 'ics', 'gmail?', 'google?']]);
  assert.deepEqual(mailOf(gmail), { server: 'imap.gmail.com', user: 'ann@googlemail.com', by: 'builtIn' });
  assert.equal(gmail.ways[0].accounts[0].server.passwordHasNoSpaces, true);
  assert.match(gmail.ways[0].about, /also send and delete mail\. Lanyard only reads/);
  assert.equal(gmail.ways[0].steps[0].url, 'https://myaccount.google.com/apppasswords');

  const icloud = await discover('mailto:ann@me.com?subject=Hello');
  assert.deepEqual([mailOf(icloud).user, calendarOf(icloud)], ['ann', { url: 'https://caldav.icloud.com/', user: 'ann@me.com', by: 'builtIn' }]);
  assert.deepEqual(icloud.ways[0].accounts.map(({ name }) => name), ['ann@me.com', 'ann@me.com calendar']);
  for (const address of ['ann@fastmail.fm', ' ann@yahoo.co.uk\n']) assert.deepEqual(offered(await discover(address)), ['imap+caldav']);

  const outlook = await discover('ann@hotmail.co.uk');
  assert.deepEqual(offered(outlook), ['ics', 'outlook?']);
  assert.match(outlook.notes[0], /no easy way to connect Outlook's mail/);
  home.writeProvider('outlook', '[oauth]\nclient_id = "from-the-employer"\n');
  const preset = await discover('ann@hotmail.co.uk');
  assert.deepEqual([offered(preset), preset.notes], [['outlook', 'ics?'], []]);

  assert.deepEqual([net.questions, net.tunnels], [[], []]);
});

test('an account gets a name that is allowed and free', async (t) => {
  const { home, discover } = await homeOnInternet(t);
  home.writeProvider('acme', '[api]\nbase_url = "http://127.0.0.1:1"\n');
  const nameFor = async (address) => (await discover(address)).ways[0].accounts[0].name;
  for (const [address, name] of [["_o'neil@gmail.com", 'oneil@gmail.com'], ['oneil@gmail.com', 'oneil@gmail.com 2']]) {
    assert.equal(await nameFor(address), name);
    await home.add('acme', name, { access_token: name });
  }
  await home.add('acme', (await discover(`${'a'.repeat(64)}@gmail.com`)).ways[1].accounts[0].name, { access_token: 'long' });
});

test('a domain that a known provider hosts is recognised, and shown as a word of DNS', async (t) => {
  const { net, discover } = await homeOnInternet(t, {
    dns: {
      'MX workspace.test': ['20 backup.elsewhere.test', '1 ASPMX.L.GOOGLE.COM'],
      'MX office.test': '0 office-test.mail.protection.outlook.com',
      'MX backup.test': ['10 mx.backup.test', '20 aspmx.l.google.com'],
    },
    sites: { 'autoconfig.filtered.test': { [CONFIG_PATH]: autoconfig(['outlook.office365.com', 993, 'SSL', 'OAuth2']) } },
  });
  const workspace = await discover('ann@workspace.test');
  assert.deepEqual([workspace.providerName, mailOf(workspace)], ['Gmail', { server: 'imap.gmail.com', user: 'ann@workspace.test', by: 'mx!' }]);
  assert.equal((await discover('ann@office.test')).providerName, 'Outlook');
  assert.equal((await discover('ann@filtered.test')).providerName, 'Outlook');
  assert.equal(net.tunnels.includes(DATABASE), false);
  assert.equal((await discover('ann@backup.test')).providerName, null);
});

test('each source of mail settings gives way to the one before it', async (t) => {
  const { net, home, discover } = await homeOnInternet(t, {
    dns: { 'MX example.test': '10 mx1.eu.hoster.test', 'SRV _imaps._tcp.example.test': '0 1 993 srv.example.test' },
    sites: {
      'autoconfig.example.test': { [CONFIG_PATH]: autoconfig(['first.%EMAILDOMAIN%', 993, 'SSL', 'plain', '%EMAILLOCALPART%']) },
      'example.test': { [`/.well-known/autoconfig${CONFIG_PATH}`]: redirectTo('https://www.example.test/moved.xml') },
      'www.example.test': { '/moved.xml': autoconfig(['second.hoster.test', 143, 'STARTTLS']) },
      [DATABASE]: { '/v1.1/example.test': autoconfig(['third.hoster.test', 1993]), '/v1.1/hoster.test': autoconfig(['fifth.hoster.test']) },
      'autoconfig.hoster.test': { [CONFIG_PATH]: autoconfig(['fourth.hoster.test']) },
    },
  });
  const user = 'ann@example.test';
  const mail = async () => mailOf(await discover(user));
  assert.deepEqual(await mail(), { server: 'first.example.test', user: 'ann', by: 'autoconfig' });
  net.sites['autoconfig.example.test'] = { '*': '<html><body>Our home page</body></html>' };
  assert.deepEqual(await mail(), { server: 'second.hoster.test:143', security: 'starttls', user, by: 'autoconfig' });
  assert.equal(net.tunnels.includes(DATABASE), false, 'a third party heard of a domain that publishes its settings');
  delete net.sites['example.test'];
  assert.deepEqual(await mail(), { server: 'third.hoster.test:1993', security: 'tls', user, by: 'thunderbirdDatabase' });
  delete net.sites[DATABASE]['/v1.1/example.test'];
  assert.deepEqual(await mail(), { server: 'fourth.hoster.test', user, by: 'mx!' });
  delete net.sites['autoconfig.hoster.test'];
  assert.deepEqual(await mail(), { server: 'fifth.hoster.test', user, by: 'mx!' });

  net.configure(home, 'thunderbird_database = false');
  net.sites[DATABASE] = { '*': autoconfig(['unasked.hoster.test']) };
  assert.deepEqual(await mail(), { server: 'srv.example.test', user, by: 'srv' });
  const toStrangers = net.requests.filter(({ url }) => !new URL(url).host.endsWith('example.test'));
  assert.deepEqual(toStrangers.filter(({ url }) => url.includes('ann')), []);
});

test('SRV records count by priority and weight, and "." means that there is none', async (t) => {
  const { net, discover } = await homeOnInternet(t);
  for (const [tls, startTls, server, by] of [
    [['20 9 993 c.example.test', '10 1 993 b.example.test', '10 5 993 a.example.test'], '10 9 143 d.example.test', 'a.example.test', 'srv'],
    ['10 0 993 a.example.test', '5 0 143 d.example.test', 'd.example.test:143', 'srv'],
    ['0 0 0 .', '10 0 143 notexample.test', 'notexample.test:143', 'srv!'],
    ['0 0 0 .', '0 0 0 .', undefined, null],
  ]) {
    net.dns = { 'SRV _imaps._tcp.example.test': tls, 'SRV _imap._tcp.example.test': startTls };
    const mail = mailOf(await discover('ann@example.test'));
    assert.deepEqual([mail.server, mail.by], [server, by]);
  }
});

test('a calendar is found by SRV with its path, and then by the well-known address', async (t) => {
  const [SRV, TXT] = ['SRV _caldavs._tcp.example.test', 'TXT _caldavs._tcp.example.test'];
  const { net, discover } = await homeOnInternet(t, {
    dns: { [SRV]: ['10 0 8443 dav.hoster.test', '0 0 443 gone.example.test'], [TXT]: 'path=/calendars/' },
    sites: {
      'dav.hoster.test:8443': { '/calendars/': ASKS_FOR_LOGIN, '/.well-known/caldav': redirectTo('/dav/'), '/dav/': { status: 207 } },
      'example.test': { '/.well-known/caldav': redirectTo('http://cloud.example.test/remote.php/dav/') },
      'cloud.example.test': { '/remote.php/dav/': ASKS_FOR_LOGIN },
    },
  });
  const calendar = async () => Object.values(calendarOf(await discover('ann@example.test'))).filter((it) => it !== 'ann@example.test');
  assert.deepEqual(await calendar(), ['https://dav.hoster.test:8443/calendars/', 'srv!']);
  net.dns[TXT] = 'path=@elsewhere.test/';
  assert.deepEqual(await calendar(), ['https://dav.hoster.test:8443/dav/', 'srv!']);
  net.dns[SRV] = '0 0 0 .';
  assert.deepEqual(await calendar(), [null]);
  net.dns = {};
  assert.deepEqual(await calendar(), ['https://cloud.example.test/remote.php/dav/', 'wellKnown']);
  assert.deepEqual(offered(await discover('ann@example.test')), ['imap+caldav', 'nextcloud?']);
  for (const site of [{ '*': 'Our home page' }, { '*': redirectTo('/again') }]) {
    net.sites['example.test'] = site;
    assert.deepEqual(await calendar(), [null]);
  }
  assert.deepEqual(net.requests.filter(({ hasLogin }) => hasLogin), []);
});

test('settings that are unsafe or of no use are not offered, and a note says why', async (t) => {
  const { net, discover } = await homeOnInternet(t, { dns: { 'MX example.test': '10 mx.example.test' }, sites: { [DATABASE]: {} } });
  const tooLarge = autoconfig(['imap.example.test']) + ' '.repeat(1 << 20);
  const tooDeep = autoconfig(['imap.example.test']).replace('</clientConfig>', `${'<a>'.repeat(100_000)}${'</a>'.repeat(100_000)}$&`);
  for (const [file, note] of [
    [autoconfig(['imap.example.test', 143, 'plain']), /no IMAP server with encryption/],
    [autoconfig(['imap.example.test/x'], ['imap.example.test', 70_000]), /no IMAP server with encryption/],
    [autoconfig(['imap.example.test', 993, 'SSL', 'OAuth2']), /imap\.example\.test takes no password/],
    [tooLarge, /found no mail server for example\.test/],
    [tooDeep, /found no mail server for example\.test/],
  ]) {
    net.sites['autoconfig.example.test'] = { [CONFIG_PATH]: file };
    const found = await discover('ann@example.test');
    assert.deepEqual([mailOf(found), found.notes.length], [{ user: 'ann@example.test', by: null }, 1]);
    assert.match(found.notes[0], note);
  }
});

test('an international domain is looked up, and its servers are shown, in ASCII', async (t) => {
  const { discover } = await homeOnInternet(t, { dns: { 'SRV _imaps._tcp.xn--bcher-kva.test': '0 0 993 imap.xn--bcher-kva.test' } });
  const found = await discover('Ann@BÜCHER.test');
  assert.deepEqual([found.address, mailOf(found)], ['ann@bücher.test', { server: 'imap.xn--bcher-kva.test', user: 'ann@xn--bcher-kva.test', by: 'srv' }]);
});

test('being offline, a slip of the finger and a site that hangs are told apart', async (t) => {
  const { net, discover } = await homeOnInternet(t, {
    sites: { 'autoconfig.slow.test': { '*': 'hang' }, [DATABASE]: { '/v1.1/slow.test': autoconfig(['imap.slow.test']) } },
  });
  assert.equal(mailOf(await discover('ann@slow.test')).server, 'imap.slow.test');
  assert.deepEqual((await discover('ann@gmial.com')).notes, ['There is no domain called gmial.com. Check the spelling. Did you mean ann@gmail.com?']);
  assert.match((await discover('ann@gmail')).message, /not a whole address\. Did you mean ann@gmail\.com\?/);
  for (const typed of ['', 'ann lee', 'ann@', `ann@${'a'.repeat(5000)}.test`]) assert.equal((await discover(typed)).code, 'invalid_request');

  net.isOffline = true;
  const { code, message } = await discover('ann@example.test');
  assert.deepEqual([code, /seems to be offline/.test(message)], ['provider_unreachable', true]);
});

test('a DNS server that is not an address is a fault of the config', async (t) => {
  const { home } = await homeOnInternet(t);
  home.write('config.toml', '[network]\ndns_server = "dns.example.test"\n');
  assert.match((await home.json('status')).problems[0], /line 2: a DNS server is an IP address/);
});
