import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startFake } from '../support/index.mjs';
import { PASSPHRASE, userFile } from '../vault/common.mjs';
import { OWNER, PERSON, call, grant, listeningHome, manifestAt, must, store } from './common.mjs';

async function scene(t) {
  const home = await listeningHome(t);
  home.writeProvider('acme', manifestAt((await startFake(t, { 'POST /token': { status: 503, json: {} } })).url));
  await home.startDaemon();
  await store(home, OWNER, 'acme', 'work');
  const log = async (...filter) => (await home.json('audit', ...filter)).reverse().map(({ description, outcome }) => `${description}: ${outcome}`);
  return { home, log };
}

test('each change is in the audit log with its outcome, and a preview is not', async (t) => {
  const { home, log } = await scene(t);
  const stdin = PASSPHRASE;
  await home.ok(['backup', 'file'], { stdin });
  assert.equal((await log()).at(-1), 'Back up: done');
  await home.ok(['restore', 'file', '--replace'], { stdin });
  await home.run(['restore', 'file', '--replace'], { stdin: 'not the passphrase' });
  await home.run(['refresh', 'work']);
  const good = userFile(home, 'good.csv', 'provider,account_id,access_token\nacme,7,a\n');
  await home.ok(['import', good, '--dry-run']);
  await home.run(['import', userFile(home, 'bad.csv', 'provider,account_id,access_token\nnowhere,7,a\n')]);
  await home.ok(['key', 'use', 'file', 'vault.key']);
  await home.ok(['import', good]);
  await home.ok(['people', 'import', userFile(home, 'staff.csv', 'name,email\nAda,ada@example.test\n'), '--dry-run']);
  assert.deepEqual((await log()).slice(-6), [
    'Restore a backup: done',
    'Restore a backup: failed',
    'Refresh account: failed',
    'Import accounts: failed',
    'Change the master key: done',
    'Import accounts: done',
  ]);
  assert.match(await home.ok(['audit']), /work\s+Refresh account\s+failed/);
});

test("a revoked key's try names the key, also one that went with its maker", async (t) => {
  const { home, log } = await scene(t);
  const maker = await grant(home, OWNER, PERSON, { name: 'maker' });
  const made = await grant(home, maker, ['token'], { name: 'made' });
  await must(home, OWNER, 'DELETE', '/api/grants/maker');
  await home.stopDaemon();
  await home.startDaemon();
  for (const caller of [maker, made, { key: 'lyk_unknown' }]) assert.equal((await call(home, caller, 'GET', '/api/accounts')).status, 401);
  assert.deepEqual(await log('--key', 'maker'), ['Create the key made: done', 'Try a revoked key: refused']);
  assert.deepEqual(await log('--key', 'made'), ['Try a revoked key: refused']);
  assert.deepEqual((await log()).slice(-3), ['Revoke the key maker: done', 'Try a revoked key: refused', 'Try a revoked key: refused']);
});

test("only the window's own reading is left out", async (t) => {
  const { home, log } = await scene(t);
  const headers = { 'lanyard-window': '1' };
  const before = (await log()).length;
  await must(home, { ...OWNER, headers }, 'GET', '/api/items');
  await must(home, { ...OWNER, headers }, 'GET', '/api/accounts/work/token');
  assert.deepEqual((await log()).slice(before), ['Get token: done']);
  await must(home, { ...(await grant(home, OWNER, ['items'], { name: 'reader' })), headers }, 'GET', '/api/items');
  assert.deepEqual(await log('--key', 'reader'), ['Read synced items: done']);
});

test('a new key comes with its address, or says that there is none', async (t) => {
  const { home } = await scene(t);
  const create = (name) => home.run(['grant', 'create', name, '--all-accounts', '--can', 'status']);
  assert.ok((await create('one')).stderr.includes(`LANYARD_URL=${home.url}\n`));
  const { settings } = await must(home, OWNER, 'GET', '/api/settings');
  const off = { ...settings, api: { listen: null } };
  assert.equal((await call(home, await grant(home, OWNER, PERSON), 'POST', '/api/settings', off)).status, 403);
  await must(home, OWNER, 'POST', '/api/settings', off);
  assert.match((await create('two')).stderr, /Nothing listens/);
});
