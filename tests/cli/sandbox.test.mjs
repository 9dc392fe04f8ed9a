import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Browser, Home } from '../support/index.mjs';
import { assertFailed, assertNoAccounts } from './common.mjs';

/** A home whose programs put their temporary files where the test can look. */
function homeWithOwnTemp(t, env) {
  const home = new Home(t, { env });
  mkdirSync((home.env.TMPDIR = join(home.scratch, 'tmp')));
  return home;
}

test('demo connects, refreshes and syncs, and can be run again', async (t) => {
  const home = new Home(t);
  const tour = await home.ok(['demo']);
  const [before, after] = tour.match(/…\w{6}/g);
  assert.notEqual(before, after);
  assert.match(tour, /Synced 12 sample items/);

  await home.ok(['demo']);
  const [account, ...others] = await home.json('list');
  assert.deepEqual(others, []);
  assert.deepEqual([account.name, account.label, account.sandbox], ['sandbox', 'sandbox@example.test', true]);
  assert.match(await home.ok(['sync', 'sandbox']), /nothing changed/);
});

test('items filters, limits and comes newest first', async (t) => {
  const home = new Home(t);
  assert.deepEqual(await home.json('items'), []);
  await home.ok(['demo']);
  const all = await home.json('items');
  assert.equal(all.length, 12);
  const times = all.map((item) => Date.parse(item.updatedAt));
  assert.deepEqual(times, times.toSorted((a, b) => b - a));
  assert.deepEqual(await home.json('items', '--limit', '5'), all.slice(0, 5));
  const tasks = all.filter((item) => item.kind === 'task');
  assert.deepEqual([tasks.length, await home.json('items', '--account', 'sandbox', '--kind', 'task')], [5, tasks]);
  assert.equal((await home.ok(['items'])).split('\n').length, 13);

  await home.ok(['disconnect', 'sandbox']);
  assert.deepEqual(await home.json('items'), all);
  await home.ok(['disconnect', 'sandbox', '--purge']);
  assert.deepEqual(await home.json('items'), []);
});

test('the sandbox account survives a killed daemon', async (t) => {
  const home = new Home(t);
  await home.ok(['demo']);
  await home.killDaemon();
  assert.equal((await home.json('refresh', 'sandbox')).status, 'active');
  assert.equal((await home.json('sync', 'sandbox')).skipped, 0);
});

test('--revoke ends the login, and the consent page repairs it', async (t) => {
  const home = new Home(t);
  assertFailed(await home.run(['demo', '--revoke']), 1, /not connected/);
  await home.ok(['demo']);
  assert.match(await home.ok(['demo', '--revoke']), /now needs a new sign-in/);
  for (const command of ['token', 'sync']) assertFailed(await home.run([command, 'sandbox']), 3, /reconnect/i);

  for (const [decision, code, status] of [['deny', 1, 'revoked'], ['allow', 0, 'active']]) {
    const command = home.spawn(['reconnect', 'sandbox']);
    const browser = new Browser();
    const page = await browser.open(await home.nextOpenedUrl());
    await browser.open((await browser.submit(page, { decision })).leftFor);
    assert.deepEqual([(await command.done).code, (await home.account('sandbox')).status], [code, status]);
  }
});

test('--throwaway leaves nothing behind, and never touches the real home', async (t) => {
  const home = homeWithOwnTemp(t);
  assert.match(await home.ok(['demo', '--throwaway']), /Synced 12 sample items/);
  assert.deepEqual(readdirSync(home.env.TMPDIR), []);
  assert.ok(!readdirSync(home.scratch).includes('lanyard'));
});

test('with no key source, demo uses a throw-away home, and its advice sets up a vault', async (t) => {
  const home = homeWithOwnTemp(t, { LANYARD_ENCRYPTION_KEY: undefined });
  const { code, stdout, stderr } = await home.run(['demo']);
  assert.equal(code, 0, stderr);
  assert.match(stdout, /Synced 12 sample items/);
  assert.deepEqual([readdirSync(home.env.TMPDIR), await home.daemonPid()], [[], undefined]);
  await assertNoAccounts(home);

  const advice = stderr.match(/^ {2}\S.*$/gm).join('\n');
  assert.equal((await home.shell(`set -e\n${advice}`).done).code, 0);
  assert.equal((await home.json('status')).vault.keySource, 'file');
  assert.equal((await home.account('sandbox')).status, 'active');

  const key = readFileSync(join(home.scratch, '.lanyard-key'), 'utf8');
  await home.shell(advice).done;
  assert.equal(readFileSync(join(home.scratch, '.lanyard-key'), 'utf8'), key, 'following it twice keeps the key');
});
