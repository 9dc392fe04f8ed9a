// `lanyard connect ADDRESS`, against Dovecot and Radicale.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertFailed, assertNoAccounts } from '../cli/common.mjs';
import { startNextcloud } from '../sign-in/nextcloud-server.mjs';
import { Home, until } from '../support/index.mjs';
import { homeOnInternet } from './internet.mjs';
import { ADDRESS, PASSWORD, startProvider } from './provider.mjs';

const ALLOW_BOTH = ['--allow-host', '127.0.0.1', '--allow-host', 'DAV.example.test'];
const BOTH = [ADDRESS, `${ADDRESS} calendar`];

async function scene(t) {
  const home = new Home(t);
  const connect = (args, secret = PASSWORD) => home.run(['connect', ...args], { stdin: `${secret}\n` });
  const names = async () => (await home.json('list')).map(({ name }) => name).sort();
  const synced = (...wanted) =>
    until(`${wanted} to be synced`, async () => {
      const titles = (await home.json('items')).map(({ title }) => title);
      return wanted.every((title) => titles.includes(title));
    });
  return { home, connect, names, synced, ...(await startProvider(t, home)) };
}

/** Runs `lanyard connect` on a terminal. `answer` waits for a question that is new, and types the reply. */
async function converse(home, args) {
  const command = home.terminal(`sh -c 'tty; exec lanyard connect ${args}'`, { env: { NO_COLOR: '1' } });
  const [device] = await command.waitFor(/\/dev\/pts\/\d+/, 'stdout');
  let seen = 0;
  const answer = async (question, reply) => {
    await until(() => `${question} in:\n${command.stdout}`, () => question.test(command.stdout.slice(seen)));
    const isHidden = async () => / -echo /.test((await home.shell(`stty -a -F ${device}`).done).stdout);
    if (/hidden/.test(command.stdout.slice(seen))) await until('the echo to go off', isHidden);
    seen = command.stdout.length;
    command.write(`${reply}\n`);
  };
  return { answer, done: command.done };
}

test('a script sends no password to a server that nobody saw, and is given commands that work', async (t) => {
  const { home, dovecot, connect, names, synced, webLogins } = await scene(t);
  const refused = await connect([ADDRESS, '--token-stdin']);
  assertFailed(refused, 2, /no password was sent\. If you trust what was found, add --allow-host 127\.0\.0\.1 --allow-host dav\.example\.test\./);
  assertFailed(await connect([ADDRESS]), 2, /Run this on a terminal/);
  assertFailed(await connect([ADDRESS, '--token-stdin', ...ALLOW_BOTH, '--allow-host', 'old.example.test']), 2, /old\.example\.test is not among/);
  assert.equal((await home.json('connect', ADDRESS, '--dry-run')).ways[0].accounts.length, 2);
  assert.deepEqual([webLogins(), dovecot.server.stderr.includes(ADDRESS)], [0, false]);
  await assertNoAccounts(home);

  for (const command of refused.stderr.match(/(?<=^ +)lanyard connect .*/gm)) {
    const { code, stderr } = await home.shell(command, { stdin: PASSWORD }).done;
    assert.equal(code, 0, `${command}: ${stderr}`);
  }
  assert.deepEqual(await names(), BOTH);
  await synced('Lunch on the roof', 'Harbour festival');
});

test('a refused password goes no further, a half success is said, and a retry adds no duplicate', async (t) => {
  const { radicale, connect, names, webLogins } = await scene(t);
  const both = [ADDRESS, '--token-stdin', ...ALLOW_BOTH];
  assertFailed(await connect(both, 'wrong'), 1, /Mail is not connected: .* The calendar was not tried\./);
  assert.deepEqual([webLogins(), await names()], [0, []]);

  radicale.setPassword('another');
  const half = await connect(both);
  assert.match(half.stderr, /Mail is connected\. The calendar is not connected: /);
  assert.doesNotMatch(half.stderr, /Nothing was saved/);
  assert.deepEqual([half.code, await names()], [1, [ADDRESS]]);

  radicale.setPassword(PASSWORD);
  const again = await connect([...both, '--json']);
  assert.deepEqual([again.code, JSON.parse(again.stdout).map(({ name }) => name), await names()], [0, BOTH, BOTH]);
  assert.match((await connect(both)).stdout, /Already connected: .*\n.*Already connected: /);
  assert.deepEqual(await names(), BOTH);
});

test('only the servers that are named get the password, under the name that is given', async (t) => {
  const { home, dovecot, connect, names, webLogins } = await scene(t);
  const named = [ADDRESS, '--token-stdin', '--name', 'work'];
  const mail = await connect([...named, '--field', `server=127.0.0.1:${dovecot.port}`]);
  assert.match(mail.stderr, /The calendar was left out.*--allow-host dav\.example\.test/);
  assert.deepEqual([mail.code, webLogins(), await names()], [0, 0, ['work']]);
  await home.ok(['disconnect', 'work', '--purge']);
  for (let run = 0; run < 2; run += 1) assert.equal((await connect([...named, ...ALLOW_BOTH])).code, 0);
  assert.deepEqual(await names(), ['work', 'work calendar']);
});

test("a known provider's servers need no naming, and a calendar is tried when mail is only out of order", async (t) => {
  const { home, net, radicale, connect, names, synced } = await scene(t);
  // IMAP takes no proxy, so it is switched off here, lest it reach the real providers.
  home.writeProvider('imap', 'this is broken');
  assert.match((await home.json('providers', 'imap')).problem, /imap\.toml/);
  net.sites['caldav.fastmail.com'] = net.sites['dav.example.test'];
  const { stderr } = await connect(['ann@fastmail.com', '--token-stdin', '--field', `user=${radicale.user}`]);
  assert.match(stderr, /Mail is not connected: The provider imap is disabled.* The calendar is connected\./);
  await synced('Harbour festival');

  net.dns['MX workspace.test'] = '1 smtp.google.com';
  assertFailed(await connect(['ann@workspace.test', '--token-stdin']), 2, /Take care: .*outside workspace\.test[^]*--allow-host imap\.gmail\.com/);
  assertFailed(await connect(['ann@outlook.com', '--token-stdin']), 2, /no easy way[^]*Publish a calendar[^]*lanyard connect ics /);
  await home.ok(['connect', 'ann@outlook.com', '--sync', 'calendar', '--token-stdin'], { stdin: 'https://feeds.test/marker/basic.ics' });
  assert.deepEqual(await names(), ['ann@fastmail.com calendar', 'ann@outlook.com calendar']);
});

test('a feed is connected by its link, which is safer on stdin and is not kept in the clear', async (t) => {
  const { home, connect, names, synced } = await scene(t);
  const link = 'webcal://feeds.test/marker/basic.ics';
  const [byStdin, byArgument] = [await connect(['-'], link), await connect([link])];
  assert.deepEqual([byStdin.code, byStdin.stderr, byArgument.code], [0, '', 0]);
  assert.match(byArgument.stderr, /Stdin is the safer place/);
  assert.deepEqual(await names(), ['feeds.test calendar']);
  await synced('School play');
  assert.doesNotMatch(JSON.stringify([byStdin, byArgument, await home.json('logs'), await home.json('list')]), /marker/);
  assert.deepEqual(home.filesContaining('marker'), []);
});

test("a provider's id keeps its meaning, also with a dot, and a site's link fills in its field", async (t) => {
  const { home, net, connect, names } = await scene(t);
  home.writeProvider('git.example.test', '[api]\nbase_url = "http://127.0.0.1:1"\n');
  assert.equal((await connect(['git.example.test', '--token-stdin'], 'a-token')).code, 0);
  assertFailed(await connect(['githib', '--token-stdin']), 1, /Did you mean github/);
  assert.deepEqual([net.questions, net.tunnels], [[], []]);

  net.sites['acme.atlassian.net'] = { '*': JSON.stringify({ accountId: '1', displayName: 'Ann' }) };
  const jira = ['connect', 'https://acme.atlassian.net/browse/X-1', '--token-stdin', '--field', `email=${ADDRESS}`, '--sync', 'none'];
  for (const token of ['first', 'second']) await home.ok(jira, { stdin: token });
  assert.deepEqual(await names(), ['acme.atlassian.net', 'git.example.test']);
});

test('a page of a Nextcloud leads to its sign-in in the browser', async (t) => {
  const cloud = await startNextcloud(t);
  const site = { '/status.php': JSON.stringify({ installed: true, versionstring: '31.0.0' }), '*': new URL(cloud.url) };
  cloud.url = 'https://cloud.test';
  const { home } = await homeOnInternet(t, { sites: { 'cloud.test': site } });
  const command = home.spawn(['connect', 'cloud.test/apps/files/?dir=/Photos']);
  cloud.approve(await home.nextOpenedUrl());
  assert.match((await command.done).stdout, /Connected cloud\.test calendar \(Nextcloud/);
});

test('on a terminal, the servers are shown before the password, and one that only DNS names is asked about', async (t) => {
  const { home, net, radicale, names, webLogins } = await scene(t);
  net.dns['SRV _caldavs._tcp.example.test'] = '0 0 443 dav.hoster.test';
  net.sites['dav.hoster.test'] = net.sites['dav.example.test'];
  const wary = await converse(home, ADDRESS);
  await wary.answer(/127\.0\.0\.1.*\s+From the settings that example\.test publishes[^]*DNS can be forged[^]*Send your password to dav\.hoster\.test/, '');
  await wary.answer(/Password/, 'wrong');
  await wary.answer(/Try again\?/, '');
  await wary.answer(/Password/, PASSWORD);
  const { code, stdout } = await wary.done;
  assert.deepEqual([code, stdout.includes(PASSWORD), webLogins(), await names()], [0, false, 0, [ADDRESS]], stdout);

  radicale.setPassword('only for calendars');
  const trusting = await converse(home, ADDRESS);
  await trusting.answer(/Send your password/, 'yes');
  await trusting.answer(/Password/, PASSWORD);
  await trusting.answer(/Mail is connected\. The calendar is not connected[^]*Try again\?/, 'y');
  await trusting.answer(/Password/, 'only for calendars');
  assert.deepEqual([(await trusting.done).code, await names()], [0, BOTH]);
});

test('on a terminal, a server that is not found can be typed', async (t) => {
  const { home, dovecot, synced } = await scene(t);
  const { answer, done } = await converse(home, 'ann@unknown.test');
  await answer(/no domain called unknown\.test[^]*Mail server/, `127.0.0.1:${dovecot.port}`);
  await answer(/Calendar address/, '');
  await answer(/User name \[ann@unknown\.test\]/, ADDRESS);
  await answer(/Password/, PASSWORD);
  assert.equal((await done).code, 0);
  await synced('Lunch on the roof');
});
