// A command does what was asked and shown, and says first what it would cost.
import assert from 'node:assert/strict';
import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { until } from '../support/index.mjs';
import { PASSPHRASE, addAccounts, assertFailed, assertNoAccounts, homeWithFake, userFile } from './common.mjs';

const stdin = PASSPHRASE;

test('a restore names all that it would erase', async (t) => {
  const { home } = await homeWithFake(t);
  await home.ok(['backup', 'file'], { stdin });
  await addAccounts(home, 'work');
  await home.ok(['grant', 'create', 'ci', '--all-accounts', '--can', 'status']);
  await home.ok(['user', 'add', 'ada', '--role', 'member']);
  await home.ok(['alerts', 'password'], { stdin });
  const all = '1 account with all synced items, 1 other user, 1 API key, 1 mail password';
  assertFailed(await home.run(['restore', 'file'], { stdin }), 1, new RegExp(`has ${all}\\..*settings`));
  assert.match((await home.run(['restore', 'file', '--replace'], { stdin })).stderr, new RegExp(`Replaced: ${all}`));
});

test('Ctrl-C does not pretend to stop a backup', async (t) => {
  const { home } = await homeWithFake(t);
  await addAccounts(home, 'work');
  const before = home.files().length;
  const command = home.spawn(['backup', 'file'], { stdin });
  await until("the backup's scratch file", () => home.files().length > before, { every: 2 });
  command.child.kill('SIGINT');
  const { code, stdout, stderr } = await command.done;
  assert.equal(code, 0, stderr);
  assert.match(stdout + stderr, /Saved 1 account/);
});

test('an import is of the file that was previewed, or of none', async (t) => {
  const { home } = await homeWithFake(t);
  const write = (token) => userFile(home, 'export.csv', `provider,account_id,access_token\nacme,7,${token}\n`);
  const [, code] = (await home.run(['import', write('first'), '--dry-run'])).stderr.match(/--previewed (\w+)/);
  assertFailed(await home.run(['import', write('second'), '--previewed', code]), 1, /changed since that preview/);
  await assertNoAccounts(home);
  await home.ok(['import', write('first'), '--previewed', code]);
  assert.equal(await home.ok(['token', 'acme']), 'first');
});

test('a path may start with ~/, and a key in the vault’s folder is warned of by any path', async (t) => {
  const { home } = await homeWithFake(t);
  await home.ok(['backup', '~/one'], { stdin });
  assert.equal((await home.call('POST', '/api/backup', { path: '~/two', passphrase: PASSPHRASE })).status, 200);
  assert.ok(existsSync(join(home.scratch, 'one')) && existsSync(join(home.scratch, 'two')));
  await home.ok(['restore', '~/two'], { stdin });
  symlinkSync(home.path, join(home.scratch, 'link'));
  assert.match((await home.run(['key', 'use', 'file', '~/link/vault.key'])).stderr, /in the vault's own folder/);
});

test('a command that is shown for a name with a space runs as it stands', async (t) => {
  const { home } = await homeWithFake(t);
  await addAccounts(home, 'my work');
  await home.ok(['pause', 'my work']);
  const [, command] = (await home.run(['token', 'my work'])).stderr.match(/`(lanyard resume .*)`/);
  assert.equal((await home.shell(command, { stdin: '' }).done).code, 0);
  await home.ok(['disconnect', 'my work']);
  assert.match((await home.run(['token', 'my work'])).stderr, /`lanyard reconnect 'my work'`/);
});

test('a custom provider cannot take the name of a built-in service', async (t) => {
  const { home, fake } = await homeWithFake(t);
  await home.startDaemon();
  const endpoints = { authorizeUrl: `${fake.url}/a`, tokenUrl: `${fake.url}/t` };
  const { services } = (await home.call('GET', '/api/services')).body;
  for (const name of ['XMPP', ' Media Wiki ', ...services.flatMap(({ id, name }) => [id, name])]) {
    assert.match((await home.call('POST', '/api/providers', { name, ...endpoints })).body.error.message, /is built in/, name);
  }
  assert.deepEqual((await home.call('GET', '/api/services')).body.services, services);
  home.writeProvider('xmpp', `[oauth]\ntoken_url = "${fake.url}/t"`);
  assert.match((await home.call('GET', '/api/status')).body.problems.join(), /xmpp\.toml hides the built-in service/);
});
