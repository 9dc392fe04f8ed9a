// A restore never widens access, and a typo in the config never deletes data.
import assert from 'node:assert/strict';
import { lstatSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { OWNER, call, grant, listeningHome, manifestAt, must, store, teammate } from '../access/common.mjs';
import { assertFailed } from '../cli/common.mjs';
import { Home, gitHubManifest, startFake, until } from '../support/index.mjs';
import { PASSPHRASE, userFile } from '../vault/common.mjs';
import { startWorld } from './provider.mjs';

const stdin = PASSPHRASE;

async function backUp(home, ...flags) {
  const file = join(home.scratch, 'backup');
  await home.ok(['backup', file, ...flags], { stdin });
  return file;
}

async function restore(home, file, ...flags) {
  const result = await home.run(['restore', file, ...flags], { stdin });
  assert.equal(result.code, 0, result.stderr);
  return result.stderr;
}

test('revoked keys, removed users and organisations, and lowered roles stay so, and the valid keys are listed', async (t) => {
  const home = await listeningHome(t);
  home.writeProvider('acme', manifestAt((await startFake(t)).url));
  await home.startDaemon();
  await store(home, OWNER, 'acme', 'work');
  const [kept, revoked] = [await grant(home, OWNER, ['status']), await grant(home, OWNER, ['status'])];
  const [removed, lowered] = [await teammate(home, 'removed', 'member'), await teammate(home, 'lowered', 'admin')];
  const outsider = await must(home, OWNER, 'POST', '/api/organizations', { name: 'gone', owner: 'boss' });
  const file = await backUp(home);
  await home.ok(['grant', 'revoke', revoked.name]);
  await home.ok(['user', 'remove', 'removed', '--yes']);
  await home.ok(['user', 'role', 'lowered', 'member']);
  await home.ok(['org', 'remove', 'gone', '--yes']);

  for (let count = 0; count < 2; count++) {
    const said = await restore(home, file, '--replace');
    const statuses = await Promise.all([kept, lowered, revoked, removed, outsider].map(async (caller) => (await call(home, caller, 'GET', '/api/status')).status));
    assert.deepEqual(statuses, [200, 200, 401, 401, 401]);
    assert.deepEqual((await home.json('user', 'list')).map(({ name, role }) => `${name} ${role}`), ['lowered member', 'owner owner']);
    assert.match(said, new RegExp(`stay revoked: ${revoked.name} [^]*valid now.*${kept.name} `));
  }
  assert.match(await restore(new Home(t), file), new RegExp(`valid now.*${revoked.name} `));
});

test('a vault whose only key was revoked does not get it back, nor a listener that was closed', async (t) => {
  const home = await listeningHome(t);
  await home.startDaemon();
  const { name } = await grant(home, OWNER, ['status']);
  const file = await backUp(home);
  await home.ok(['grant', 'revoke', name]);
  home.write('config.toml', '');
  assert.match(await restore(home, file), /\[api\] settings stay/);
  assert.deepEqual(await home.json('grant', 'list'), []);
  await assert.rejects(call(home, {}, 'GET', '/api/health'), { code: 'ECONNREFUSED' });
});

test('API keys and a mail password count as something to lose', async (t) => {
  const file = await backUp(new Home(t));
  const [withKey, withPassword] = [new Home(t), new Home(t)];
  await withKey.startDaemon();
  await grant(withKey, OWNER, ['status']);
  await withPassword.ok(['alerts', 'password'], { stdin: 'marker-password' });
  assertFailed(await withKey.run(['restore', file], { stdin }), 1, /has 1 API key\. .*--replace/);
  assertFailed(await withPassword.run(['restore', file], { stdin }), 1, /has 1 mail password\. .*--replace/);
});

test('a restore keeps a linked config linked, and a login that has refreshed since alive', async (t) => {
  const { home, provider, add, assertAlive } = await startWorld(t, { config: '# of the backup\n' });
  await add('work');
  const file = await backUp(home);
  await assertAlive('work');
  const [link, target] = [join(home.path, 'config.toml'), userFile(home, 'dotfile.toml', '# newer\n')];
  rmSync(link);
  symlinkSync(target, link);
  await restore(home, file, '--replace');
  assert.deepEqual([lstatSync(link).isSymbolicLink(), readFileSync(target, 'utf8')], [true, '# of the backup\n']);
  await assertAlive('work');
  assert.deepEqual(provider.reuses, []);
});

test('after a move, the old computer erases its accounts and revokes nothing', async (t) => {
  const { home, provider, add } = await startWorld(t);
  await Promise.all([add('work'), add('again')]);
  await backUp(home, '--move');
  await add('again', provider.grant('newer'));
  const { revocation, note } = await home.json('disconnect', 'work', '--purge');
  assert.deepEqual([revocation, /moved/.test(note)], ['shared', true]);
  await home.ok(['disconnect', 'again']);
  assert.deepEqual(provider.server.requestsTo('/revoke').map(({ form }) => form.token), ['marker-rt.newer.0']);
});

test("a proxied request that a restore overtakes is not sent again with another account's token", async (t) => {
  let release;
  const fake = await startFake(t, { 'GET /v1/slow': () => new Promise((resolve) => (release = resolve)) });
  const [source, home] = [new Home(t), new Home(t)];
  source.writeProvider('other', manifestAt((await startFake(t)).url));
  await source.add('other', 'theirs', { access_token: 'marker-of-another-provider' });
  home.writeProvider('acme', manifestAt(fake.url));
  await home.add('acme', 'ours', { access_token: 'ours' });
  const request = home.run(['api', 'ours', '/slow']);
  await until('the request to arrive', () => release);
  await restore(home, await backUp(source), '--replace');
  fake.routes['GET /v1/slow'] = { json: {} };
  release({ status: 401, json: {} });
  assert.equal((await request).code, 1);
  assert.deepEqual(fake.requests.map(({ headers }) => headers.authorization), ['Bearer ours']);
});

const GOOD = '[sync]\nhistory_days = 365\n[people]\ncurrency = "EUR"\n';

for (const [title, typo, keepsCopy] of [
  ['a syntax error', `${GOOD}oops`, true],
  ['a mistyped table', GOOD.replace('[sync]', '[snyc]').replace('[people]', '[poeple]'), true],
  ['a syntax error, and no last good copy', `${GOOD}oops`, false],
]) {
  test(`a config with ${title} deletes no history and guesses no currency, across a restart`, async (t) => {
    const updated_at = new Date(Date.now() - 200 * 86_400_000).toISOString();
    const old = { id: 1, number: 1, title: 'Closed long ago', state: 'closed', updated_at, closed_at: updated_at };
    const issues = ({ query }) => ({ json: query.state === 'open' || query.since > updated_at ? [] : [old] });
    const fake = await startFake(t, { 'GET /user': { json: { id: 1 } }, 'GET /issues': issues, 'GET /search/issues': { json: { items: [] } } });
    const home = await listeningHome(t, { config: GOOD });
    home.writeProvider('hub', gitHubManifest(fake.url));
    await home.add('hub', 'work', { access_token: 'a' });
    await home.ok(['sync', 'work']);
    await home.stopDaemon();
    home.write('config.toml', `[api]\nlisten = "127.0.0.1:${home.port}"\n${typo}`);
    if (!keepsCopy) rmSync(join(home.path, 'config.last-good'), { force: true });

    assert.match((await home.run(['sync', 'work', '--full'])).stderr, /config\.toml, line \d/);
    assert.deepEqual((await home.json('items')).map(({ title }) => title), [old.title]);
    const people = await home.run(['people', 'import', '-'], { stdin: 'Name,Email,Hourly rate\nAnn,ann@example.test,40\n' });
    assert.match(people.stderr, /config\.toml, line \d/);
    assert.deepEqual((await home.json('people', 'list')).map(({ currency }) => currency), keepsCopy ? ['EUR'] : []);
    if (keepsCopy) assert.equal((await call(home, {}, 'GET', '/api/health')).status, 401);
  });
}
