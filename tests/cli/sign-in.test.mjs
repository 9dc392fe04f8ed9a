import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Browser, PUBLIC_CLIENT, SECRET_CLIENT, until } from '../support/index.mjs';
import { assertFailed, assertNoAccounts, homeWithFake, homeWithOidc, printedLink, signInByBrowser } from './common.mjs';

async function assertConnected(home, oidc, name, method) {
  const account = await home.account(name);
  assert.deepEqual([account.status, account.method], ['active', method]);
  assert.ok(await oidc.accepts(await home.ok(['token', name])), 'the server takes the token');
  return account;
}

async function userCode(command) {
  return (await command.waitFor(/^ {2}([A-Z]{4}-[A-Z]{4})$/m))[1];
}

test('by browser: PKCE, state, and a page that says the tab can be closed', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  const command = home.spawn(['connect', 'acme', '--browser', '--scope', 'notes:read']);
  const url = await home.nextOpenedUrl();
  const query = new URL(url).searchParams;
  assert.equal(query.get('code_challenge_method'), 'S256');
  assert.ok(query.get('state').length >= 16);
  assert.match((await oidc.approve(url)).html, /close this tab/i);

  const { code, stdout } = await command.done;
  assert.deepEqual([code, stdout], [0, '✓ Connected acme (Acme, work@example.test).\n']);
  const account = await assertConnected(home, oidc, 'acme', 'browser');
  assert.ok(account.hasRefreshToken);
  assert.ok(account.scopes.includes('notes:read'));
});

test('by pasted redirect, after a wrong paste', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  const command = home.spawn(['connect', 'acme', '--name', 'ssh', '--no-browser', '--json']);
  const redirect = await oidc.consent(await printedLink(command));
  command.write('\nnot a link\n');
  await command.waitFor(/warning: /);
  command.write(`  ${redirect}\r\n`);

  assert.equal(JSON.parse((await command.done).stdout).name, 'ssh');
  assert.deepEqual(home.openedUrls(), []);
  await assertConnected(home, oidc, 'ssh', 'browser');
});

for (const [title, args, env] of [
  ['--no-browser', ['--no-browser'], {}],
  ['no browser to open', [], { BROWSER: undefined }],
]) {
  test(`with ${title} and stdin closed, the link is printed and the callback still arrives`, async (t) => {
    const { home, oidc } = await homeWithOidc(t);
    const command = home.spawn(['connect', 'acme', ...args], { env, stdin: '' });
    await oidc.approve(await printedLink(command));
    assert.match((await command.done).stderr, /Paste that page's address/);
    await assertConnected(home, oidc, 'acme', 'browser');
  });
}

test('by device code', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  const command = home.spawn(['connect', 'acme', '--device']);
  assert.match(await printedLink(command), /\/device/);
  await oidc.approveDevice(await userCode(command));
  assert.equal((await command.done).code, 0);
  assert.ok((await assertConnected(home, oidc, 'acme', 'device')).hasRefreshToken);
});

test('by personal token, however its file was saved', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  const token = await oidc.personalToken();
  for (const stdin of [token, `\ufeff${token}\r\n`, Buffer.from(`\ufeff${token}\r\n`, 'utf16le')]) {
    await home.ok(['connect', 'acme', '--token-stdin'], { stdin });
    assert.equal(await home.ok(['token', 'acme']), token);
  }
  assert.equal((await assertConnected(home, oidc, 'acme', 'token')).label, 'work@example.test');
});

test('by client credentials, and the vault keeps the secret for refresh and reconnect', async (t) => {
  const { home, oidc } = await homeWithOidc(t, { manifest: { clientId: null, scopes: ['notes:read'] } });
  const args = ['connect', 'acme', '--client-credentials', '--client-id', SECRET_CLIENT.id, '--client-secret-stdin'];
  assertFailed(await home.run(args, { stdin: 'wrong\n' }), 1, /client/i);
  await assertNoAccounts(home);

  await home.ok(args, { stdin: `${SECRET_CLIENT.secret}\n` });
  const first = await home.ok(['token', 'acme']);
  await home.killDaemon();
  await home.ok(['refresh', 'acme']);
  assert.notEqual(await home.ok(['token', 'acme']), first);
  await home.ok(['reconnect', 'acme']);
  await assertConnected(home, oidc, 'acme', 'clientCredentials');
  assert.deepEqual(home.filesContaining(SECRET_CLIENT.secret), []);
});

test('a client secret and a pasted redirect share stdin', async (t) => {
  const { home, oidc } = await homeWithOidc(t, { manifest: { clientId: null } });
  const command = home.spawn(['connect', 'acme', '--no-browser', '--client-id', SECRET_CLIENT.id, '--client-secret-stdin']);
  command.write(`${SECRET_CLIENT.secret}\n`);
  command.write(`${await oidc.consent(await printedLink(command))}\n`);
  assert.equal((await command.done).code, 0, command.stderr);
  await home.ok(['refresh', 'acme']);
  await assertConnected(home, oidc, 'acme', 'browser');
});

test('two identities live side by side, and the same one is updated in place', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  await signInByBrowser(home, oidc, ['connect', 'acme', '--name', 'office'], 'work');
  await home.ok(['token', 'acme']);
  await signInByBrowser(home, oidc, ['connect', 'acme', '--name', 'personal'], 'home');
  await signInByBrowser(home, oidc, ['connect', 'acme'], 'work');
  const accounts = (await home.json('list')).map(({ name, label }) => `${name} ${label}`).sort();
  assert.deepEqual(accounts, ['office work@example.test', 'personal home@example.test']);
  assertFailed(await home.run(['token', 'acme']), 1, /personal, office/);
});

test('a revoked grant exits with 3 until reconnect repairs the same account', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  await signInByBrowser(home, oidc, ['connect', 'acme']);
  const { createdAt } = await home.account('acme');
  await oidc.revokeAll();
  for (const command of ['refresh', 'token']) assertFailed(await home.run([command, 'acme']), 3, /reconnect/i);
  assert.match((await home.run(['list'])).stderr, /lanyard reconnect acme/);
  assert.deepEqual((await home.json('status')).needsAttention, ['acme']);

  assert.match((await signInByBrowser(home, oidc, ['reconnect', 'acme'])).stdout, /Reconnected acme/);
  assert.equal((await assertConnected(home, oidc, 'acme', 'browser')).createdAt, createdAt);
});

test('disconnect revokes the grant at the provider', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  await signInByBrowser(home, oidc, ['connect', 'acme']);
  const token = await home.ok(['token', 'acme']);
  assert.match(await home.ok(['disconnect', 'acme']), /erased and revoked/);
  assert.equal(await oidc.accepts(token), false);
});

test('denied consent leaves no account', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  const browser = home.spawn(['connect', 'acme']);
  await oidc.deny(await home.nextOpenedUrl());
  assertFailed(await browser.done, 1, /error: .*denied/i);

  const device = home.spawn(['connect', 'acme', '--device']);
  await oidc.denyDevice(await userCode(device));
  assertFailed(await device.done, 1, /error: .*denied/i);
  await assertNoAccounts(home);
});

test('a pasted denial ends the sign-in with one message', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  const command = home.spawn(['connect', 'acme', '--no-browser']);
  command.write(`${await oidc.refuse(await printedLink(command))}\n`);
  assertFailed(await command.done, 1, /error: .*denied/i);
  assert.doesNotMatch(command.stderr, /warning/);
  await assertNoAccounts(home);
});

test('--field fills in the addresses of a provider, and is checked first', async (t) => {
  const { home, fake } = await homeWithFake(t, { 'GET /north/me': { json: { id: 7 } } });
  const field = '[[fields]]\nname = "site"\nlabel = "Site"\nexample = "south"\npattern = "[a-z]+"';
  home.writeProvider('shop', `${field}\n[api]\nbase_url = "${fake.url}/{site}"\n[identity]\nurl = "/me"\nid = ["/id"]\n`);
  const connect = (...flags) => home.run(['connect', 'shop', '--token-stdin', ...flags], { stdin: 'a\n' });
  for (const flags of [[], ['--field', 'site=../x']]) assertFailed(await connect(...flags), 1, /Site.*south/);
  assert.deepEqual(fake.requests, []);
  assert.equal((await connect('--field', 'site=north')).code, 0);
  assert.equal((await home.account('shop')).accountId, '7');
});

test('a wrong state is refused, by callback and by paste, and its code is never spent', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  const command = home.spawn(['connect', 'acme', '--no-browser']);
  const redirect = new URL(await oidc.consent(await printedLink(command)));
  const wrong = new URL(redirect);
  wrong.searchParams.set('state', 'of-another-sign-in');

  assert.equal((await new Browser().open(wrong)).status, 400);
  command.write(`${wrong}\n`);
  await command.waitFor(/warning: .*sign-in/);
  assert.deepEqual(oidc.tokenRequests, []);
  await assertNoAccounts(home);

  command.write(`${redirect}\n`);
  assert.equal((await command.done).code, 0);
});

test('a refused, missing or oversized token leaves no account', async (t) => {
  const { home } = await homeWithOidc(t);
  const connect = (stdin) => home.run(['connect', 'acme', '--token-stdin'], { stdin });
  const refused = await connect('marker-wrong-token\n');
  assertFailed(refused, 1, /token/i);
  assert.doesNotMatch(refused.stderr, /marker/);
  assertFailed(await connect(''), 2, /No token was given/);
  assertFailed(await connect('x'.repeat(1 << 20)), 1, /over 64 KiB/);
  await assertNoAccounts(home);
});

test('a missing client id is named, and nothing is asked off a terminal', async (t) => {
  const { home, oidc } = await homeWithOidc(t, { manifest: { clientId: null } });
  assertFailed(await home.run(['connect', 'acme', '--no-browser']), 1, /client.id/i);
  await signInByBrowser(home, oidc, ['connect', 'acme', '--client-id', PUBLIC_CLIENT.id]);
  await signInByBrowser(home, oidc, ['reconnect', 'acme']);
});

test('an unreachable provider exits with 5', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  oidc.close();
  assertFailed(await home.run(['connect', 'acme']), 5, /127\.0\.0\.1|Acme/);
  await assertNoAccounts(home);
});

test('Ctrl-C cancels the sign-in in the daemon', async (t) => {
  const { home, oidc } = await homeWithOidc(t);
  await home.startDaemon();
  const events = await home.events();
  const command = home.spawn(['connect', 'acme', '--no-browser']);
  const redirect = await oidc.consent(await printedLink(command));
  command.child.kill('SIGINT');
  assertFailed(await command.done, 130, /cancelled/);
  await until('the sign-in to fail', () => events.some((event) => event.signIn?.state === 'failed'));

  await new Browser().open(redirect).catch(() => 'The callback port may be closed already.');
  assert.deepEqual(oidc.tokenRequests, []);
  await assertNoAccounts(home);
});

test('a daemon that dies ends the wait, and is not started again', async (t) => {
  const { home } = await homeWithOidc(t);
  const command = home.spawn(['connect', 'acme', '--no-browser']);
  await printedLink(command);
  await home.killDaemon();
  assertFailed(await command.done, 1, /error: The daemon/);
  assert.equal(await home.daemonPid(), undefined);
});

test('a sign-in that nobody finishes times out and leaves no account', async (t) => {
  const { home } = await homeWithOidc(t);
  home.write('config.toml', '[network]\nsign_in_timeout_seconds = 1\n');
  assertFailed(await home.run(['connect', 'acme']), 1, /timed out/);
  await assertNoAccounts(home);
});
