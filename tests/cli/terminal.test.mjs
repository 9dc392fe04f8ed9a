import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Home, PUBLIC_CLIENT, until } from '../support/index.mjs';
import { assertFailed, homeWithFake, homeWithOidc, printedLink } from './common.mjs';

const PLAIN = { env: { NO_COLOR: '1' } };

test('wrong usage exits with 2 and starts no daemon', async (t) => {
  const home = new Home(t);
  for (const [args, message] of [
    [[], /Usage:/],
    [['lisst'], /similar.*list/],
    [['token'], /<ACCOUNT>/],
    [['token', ''], /<ACCOUNT>/],
    [['add', 'acme'], /--name/],
    [['items', '--limit', '0'], /--limit/],
    [['connect', 'acme', '--device', '--no-browser'], /cannot be used with/],
    [['connect', 'acme', '--token-stdin', '--client-secret-stdin'], /cannot be used with/],
    [['connect', 'acme', '--field', 'site'], /NAME=VALUE/],
  ]) {
    assertFailed(await home.run(args), 2, message);
  }
  assert.equal(existsSync(home.path), false);
});

test('help, completions and manual pages need no daemon', async (t) => {
  const home = new Home(t);
  assert.match(await home.ok(['--version']), /^lanyard \d+\.\d+\.\d+$/);
  assert.match(await home.ok(['connect', '--help']), /^Examples:\n {2}lanyard connect/m);
  const complete = 'COMP_WORDS=(lanyard reco) COMP_CWORD=1; _lanyard lanyard reco lanyard; echo "${COMPREPLY[@]}"';
  assert.equal((await home.shell(`source <(lanyard completions bash); ${complete}`).done).stdout, 'reconnect\n');
  await home.ok(['man', 'pages']);
  assert.match(readFileSync(join(home.scratch, 'pages', 'lanyard-connect.1'), 'utf8'), /no\\-browser/);
  assert.equal(existsSync(home.path), false);
});

test('an empty listing prints its hint on stderr only', async (t) => {
  const home = new Home(t);
  for (const command of ['list', 'items']) {
    const { code, stdout, stderr } = await home.run([command]);
    assert.deepEqual([code, stdout], [0, '']);
    assert.match(stderr, /lanyard /);
  }
});

test('colour is for terminals, and obeys NO_COLOR', async (t) => {
  const { home } = await homeWithFake(t);
  await home.add('acme', 'work', { access_token: 'a', expires_in: 3 * 3600 });
  const piped = await home.ok(['list']);
  assert.match(piped, /^NAME +PROVIDER.*\nwork +acme .* active +in 3 hours /);
  assert.ok((await home.terminal('lanyard list').done).stdout.includes('\x1b[32mactive'));
  assert.equal((await home.terminal('lanyard list', PLAIN).done).stdout.replaceAll('\r', '').trimEnd(), piped);
});

test('a table fits a narrow terminal', async (t) => {
  const home = new Home(t);
  await home.ok(['demo']);
  const lines = (await home.terminal('lanyard items', { ...PLAIN, columns: 80 }).done).stdout.split('\r\n');
  assert.equal(Math.max(...lines.map((line) => line.length)), 80);
});

test('a result that cannot be written is a failure', async (t) => {
  const { home } = await homeWithFake(t);
  await home.add('acme', 'work', { access_token: 'a' });
  assertFailed(await home.shell('lanyard token work >/dev/full').done, 1, /Cannot write the result/);
});

test("providers shows a provider's steps and the command for each way in", async (t) => {
  const home = new Home(t);
  const guide = await home.ok(['providers', 'github']);
  assert.match(guide, /^ {2}1\. /m);
  assert.match(guide, /\$ lanyard connect github --token-stdin$/m);
  assert.equal((await home.json('providers', 'github')).id, 'github');
  assertFailed(await home.run(['providers', 'githib']), 1, /githib.*github/);
});

test('on a terminal, a token is asked for and stays hidden', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  const token = await oidc.personalToken();
  const command = home.terminal(`sh -c 'tty; exec lanyard connect acme --token-stdin'`, PLAIN);
  const [device] = await command.waitFor(/\/dev\/pts\/\d+/, 'stdout');
  await command.waitFor(/Paste the token/, 'stdout');
  // The prompt is printed a moment before the echo goes off.
  await until('the echo to go off', async () => / -echo /.test((await home.shell(`stty -a -F ${device}`).done).stdout));
  command.write(`${token}\n`);
  const { code, stdout } = await command.done;
  assert.deepEqual([code, stdout.includes(token)], [0, false], stdout);
  assert.equal(await home.ok(['token', 'acme']), token);
});

test('on a terminal, a missing client id is asked for', async (t) => {
  const { home, oidc } = await homeWithOidc(t, { manifest: { clientId: null } });
  const command = home.terminal('lanyard connect acme', PLAIN);
  const [, choice] = await command.waitFor(/(\d)\. Browser[^]*Choose/, 'stdout');
  command.write(`99\n${choice}\n`);
  await command.waitFor(/Redirect URI: http:[^]*Client id: /, 'stdout');
  command.write(`${PUBLIC_CLIENT.id}\n`);
  await oidc.approve(await printedLink(command, 'stdout'));
  assert.match((await command.done).stdout, /Connected acme/);
});
