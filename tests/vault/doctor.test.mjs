import assert from 'node:assert/strict';
import { chmodSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { NO_KEY, addAccounts, assertHolds, databaseOf, homeWithFake, sql } from './common.mjs';

/** Doctor has exactly one finding, which is given back. Only a failure sets the exit code. */
async function assertFinds(home, name, verdict, detail, remedy) {
  const { code, stdout } = await home.run(['doctor', '--json']);
  const findings = JSON.parse(stdout).filter((check) => check.verdict !== 'pass');
  assert.deepEqual([code, findings.map((check) => [check.name, check.verdict])], [verdict === 'fail' ? 1 : 0, [[name, verdict]]], stdout);
  assert.match(findings[0].detail, detail);
  assert.match(findings[0].remedy, remedy);
  return findings[0];
}

async function assertSound(home) {
  assert.deepEqual((await home.json('doctor')).filter(({ verdict }) => verdict !== 'pass'), []);
}

async function soundHome(t, routes) {
  const { home, fake } = await homeWithFake(t, routes);
  await addAccounts(home, 'work');
  await assertSound(home);
  return { home, fake };
}

test('key: a locked vault', async (t) => {
  const { home } = await soundHome(t);
  await home.stopDaemon();
  await home.startDaemon({ env: NO_KEY });
  await assertFinds(home, 'key', 'fail', /locked/, /LANYARD_ENCRYPTION_KEY.*lanyard unlock/);
  await home.ok(['unlock']);
  await assertSound(home);
});

test('key: a key file that is gone, while there is still time to make another', async (t) => {
  const { home } = await soundHome(t);
  await home.ok(['key', 'use', 'file', 'lost.key']);
  rmSync(join(home.scratch, 'lost.key'));
  await assertFinds(home, 'key', 'fail', /no longer in the key file/, /lanyard key use/);
  await home.ok(['key', 'use', 'file', 'new.key']);
  await assertSound(home);
  await home.stopDaemon();
  await assertHolds(home, 'work');
});

test('permissions: the remedy is a command that works as printed', async (t) => {
  const { home } = await soundHome(t);
  const keyFile = join(home.scratch, "ann's key");
  await home.ok(['key', 'use', 'file', keyFile]);
  for (const path of [databaseOf(home), keyFile]) chmodSync(path, 0o644);
  const { remedy } = await assertFinds(home, 'permissions', 'fail', /lanyard\.db.*s key/, /^Run: chmod /);
  assert.equal((await home.shell(remedy.slice('Run: '.length)).done).code, 0);
  await assertSound(home);
});

test('database: damage', async (t) => {
  const { home } = await soundHome(t);
  await home.stopDaemon();
  sql(home, "PRAGMA ignore_check_constraints = ON; INSERT INTO users (organization_id, name, role) VALUES (99, 'stray', 'member')");
  await assertFinds(home, 'database', 'fail', /users/, /restore a backup/);
});

test('clock: one that differs from that of a provider', async (t) => {
  const datedIn = (minutes) => () => ({ headers: { date: new Date(Date.now() + minutes * 60_000).toUTCString() }, json: { access_token: 'a' } });
  const { home, fake } = await soundHome(t, { 'POST /token': datedIn(10) });
  await home.ok(['refresh', 'work']);
  await assertFinds(home, 'clock', 'warn', /10 minutes behind acme/, /automatic time/);
  fake.routes['POST /token'] = datedIn(0);
  await home.ok(['refresh', 'work']);
  await assertSound(home);
});

test('settings: a faulty config, a faulty manifest, and a secret in a manifest', async (t) => {
  const { home } = await soundHome(t);
  const config = home.write('config.toml', '[keys]\nrotate_after_day = 30\n');
  await assertFinds(home, 'settings', 'fail', /config.toml, line 2.*rotate_after_days/, /Mend the file/);
  rmSync(config);
  home.writeProvider('other', 'name = \n');
  await assertFinds(home, 'settings', 'fail', /other.toml, line 1/, /Mend the file/);
  home.writeProvider('other', 'name = "Other"\n[oauth]\nissuer = "http://127.0.0.1"\nclient_id = "a"\nclient_secret = "marker"\n');
  await assertFinds(home, 'settings', 'warn', /other holds a client secret/, /--client-secret-stdin/);
});

test('accounts: a set-up fault, an ended sign-in, a damaged secret, a missing provider', async (t) => {
  const { home, fake } = await soundHome(t);
  const refuse = (error) => ((fake.routes['POST /token'] = { status: 400, json: { error } }), home.run(['refresh', 'work']));
  await refuse('invalid_client');
  await assertFinds(home, 'accounts', 'warn', /work is failing/, /client id and secret/);
  await refuse('invalid_grant');
  await assertFinds(home, 'accounts', 'warn', /new sign-in/, /lanyard reconnect work/);

  await addAccounts(home, 'work');
  sql(home, 'UPDATE accounts SET access_token_sealed = refresh_token_sealed');
  await assertFinds(home, 'accounts', 'fail', /fails to decrypt/, /lanyard reconnect work/);
  assert.match((await home.json('key', 'rotate')).warnings.join(), /1 secret could not be decrypted/);

  await addAccounts(home, 'work');
  rmSync(join(home.path, 'providers/acme.toml'));
  await assertFinds(home, 'accounts', 'fail', /no working provider/, /acme/);
});
