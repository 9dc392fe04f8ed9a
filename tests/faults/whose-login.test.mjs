// A login is never replaced, renamed or resumed as a side effect. A terminal asks; a script is warned.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { symmetricEncrypt } from 'better-auth/crypto';
import { assertFailed } from '../cli/common.mjs';
import { gitHubManifest } from '../support/index.mjs';
import { idToken, must, signInWith, startWorld, visit } from './provider.mjs';

const tokensOf = (person, serial = 1) => ({ access_token: `${person}-${serial}`, refresh_token: `rt-${person}-${serial}`, id_token: idToken(person) });
const statuses = async (home) => Object.fromEntries((await home.json('list')).map(({ name, status }) => [name, status]));

async function answer(terminal, question, text) {
  await terminal.waitFor(question, 'stdout');
  terminal.write(`${text}\n`);
}

/** Plays the browser for the next link that is opened, and gives that link. */
async function consent({ home, provider }, json) {
  const link = new URL(await home.nextOpenedUrl());
  provider.signInReply = { json };
  await visit(`${link.searchParams.get('redirect_uri')}?code=c&state=${link.searchParams.get('state')}`);
  return link;
}

test('a name in use: a terminal asks before the browser opens, a client that asks is refused, a script is warned', async (t) => {
  const world = await startWorld(t);
  const { home, token } = world;
  await signInWith(world, { access_token: 'of-ann' }, { provider: 'acme', name: 'work' });

  const { status, body } = await home.call('POST', '/api/sign-ins', { provider: 'acme', name: 'WORK', onConflict: 'ask' });
  assert.deepEqual([status, /That name is taken/.test(body.error?.message)], [409, true]);

  const terminal = home.terminal('lanyard connect acme --name work');
  await answer(terminal, /That name is taken[^]*Replace its login/, '');
  assert.deepEqual(home.openedUrls(), []);
  await answer(terminal, /Another name/, 'home');
  await consent(world, { access_token: 'of-bob' });
  assert.equal((await terminal.done).code, 0);
  assert.deepEqual([await token('work'), await token('home')], ['of-ann', 'of-bob']);

  const script = home.spawn(['connect', 'acme', '--name', 'work']);
  await consent(world, { access_token: 'of-cy' });
  assert.match((await script.done).stderr, /warning: This sign-in replaced the login that work already had/);
  assert.equal(await token('work'), 'of-cy');
});

test('the same person under a new name: a terminal renames and resumes nothing, and offers another person', async (t) => {
  const world = await startWorld(t);
  const { home, token } = world;
  await signInWith(world, tokensOf('ann'), { provider: 'acme', name: 'work' });
  await home.ok(['pause', 'work']);

  const terminal = home.terminal('lanyard connect acme --name home');
  await consent(world, tokensOf('ann', 2));
  await answer(terminal, /already connected as work[^]*Sign in as someone else/, 'yes');
  assert.match((await consent(world, tokensOf('bob'))).searchParams.get('prompt'), /select_account/);
  assert.equal((await terminal.done).code, 0);
  assert.deepEqual(await statuses(home), { home: 'active', work: 'inactive' });
  await home.ok(['resume', 'work']);
  assert.deepEqual([await token('work'), await token('home')], ['ann-2', 'bob-1']);
});

test('a script that renames or resumes an account is told so, by connect and by add', async (t) => {
  const world = await startWorld(t);
  const { home } = world;
  await signInWith(world, tokensOf('ann'), { provider: 'acme', name: 'work' });
  await home.ok(['pause', 'work']);
  const { warnings } = await signInWith(world, tokensOf('ann', 2), { provider: 'acme', name: 'home' });
  assert.match(warnings.join('\n'), /already connected as work, which is now called home[^]*was paused/);
  const added = await home.run(['add', 'acme', '--name', 'third'], { stdin: '{"access_token": "a", "account_id": "ann"}' });
  assert.match(added.stderr, /already connected as home, which is now called third/);
});

test('a second personal token of one person can be kept beside the first, and each is reconnected alone', async (t) => {
  const { home, provider, token } = await startWorld(t);
  provider.server.routes['GET /user'] = { json: { id: 1, login: 'dev' } };
  home.writeProvider('hub', `${gitHubManifest(provider.server.url)}\n[sync]\nwhat = []`);
  await home.ok(['connect', 'hub', '--name', 'read', '--token-stdin'], { stdin: 'for-reading' });

  const request = { provider: 'hub', name: 'write', token: 'for-writing', onConflict: 'ask' };
  const { signIn } = await must(home, 'POST', '/api/sign-ins', request);
  assert.deepEqual([signIn.state, signIn.alreadyConnectedAs, await statuses(home)], ['failed', 'read', { read: 'active' }]);

  const terminal = home.terminal('lanyard connect hub --name write --token-stdin');
  await answer(terminal, /Paste the token/, 'for-writing');
  await answer(terminal, /Keep both/, 'y');
  assert.equal((await terminal.done).code, 0, terminal.stdout);
  await home.ok(['connect', 'hub', '--name', 'admin', '--token-stdin', '--keep-both'], { stdin: 'for-admin' });
  await home.ok(['reconnect', 'write', '--token-stdin'], { stdin: 'for-writing-2' });
  assert.deepEqual(await Promise.all(['read', 'write', 'admin'].map(token)), ['for-reading', 'for-writing-2', 'for-admin']);
  assert.deepEqual((await home.json('list')).map(({ accountId }) => accountId), ['1', '1', '1']);
});

test('a personal token that nothing can check is not called connected', async (t) => {
  const { home } = await startWorld(t);
  assert.match(await home.ok(['connect', 'acme', '--token-stdin'], { stdin: 'any text' }), /Saved, not checked/);
});

const imported = async (home, rows, ...flags) => JSON.parse(await home.ok(['import', '-', '--json', ...flags], { stdin: JSON.stringify(rows) })).rows;
const row = (access_token, more) => ({ provider: 'acme', access_token, ...more });

for (const [title, first, second] of [
  ['one id and two addresses', { id: 1, email: 'ann@example.test' }, { id: 1, email: 'bob@example.test' }],
  ['one id and nothing else', { id: 1 }, { id: 1 }],
  ['one user_id and two addresses', { user_id: 7, email: 'ann@example.test' }, { user_id: 7, email: 'ann@work.example.test' }],
]) {
  test(`two exports with ${title} make two accounts, and a repeat makes no third`, async (t) => {
    const { home, token } = await startWorld(t);
    const fates = [];
    for (const one of [row('first', first), row('second', second), row('first', first), row('second', second)]) {
      fates.push(...(await imported(home, [one])).map(({ fate, name }) => `${fate} ${name}`));
    }
    assert.deepEqual(fates, ['created acme', 'created acme-2', 'updated acme', 'updated acme-2']);
    assert.deepEqual([await token('acme'), await token('acme-2')], ['first', 'second']);
  });
}

test('the preview says whose each row is and what it replaces, and a pause outlives an import', async (t) => {
  const { home } = await startWorld(t);
  const ann = { id: 1, email: 'ann@example.test' };
  await imported(home, [row('old', ann)]);
  await home.ok(['pause', 'acme']);
  const rows = [row('new', ann), row('other', { ...ann, email: 'bob@example.test' })];
  const preview = await home.ok(['import', '-', '--dry-run'], { stdin: JSON.stringify(rows) });
  assert.match(preview, /ann@example\.test +inactive +updated: replaces the login of ann@example\.test\n.*bob@example\.test +active +new/);
  await imported(home, rows);
  assert.deepEqual(await statuses(home), { acme: 'inactive', 'acme-2': 'active' });
});

test("Better Auth's encrypted tokens are opened, and never stored as they are", async (t) => {
  const { home, token } = await startWorld(t);
  const secret = 'the secret of a Better Auth server of any length';
  const keys = [secret, { keys: new Map([[2, secret]]), currentVersion: 2 }];
  const sealed = await Promise.all(keys.map((key, index) => symmetricEncrypt({ key, data: `plain-${index}` })));
  assert.deepEqual(sealed.map((value) => value.startsWith('$ba$2$')), [false, true]);
  const stdin = JSON.stringify(sealed.map((accessToken, index) => ({ providerId: 'acme', accountId: `${index}`, userId: 'u', accessToken })));
  const run = (ENCRYPTION_KEY) => home.run(['import', '-'], { stdin, env: { ENCRYPTION_KEY } });
  assertFailed(await run(undefined), 1, /row 1.*is encrypted[^]*row 2.*is encrypted/);
  assertFailed(await run('another secret'), 1, /row 1.*does not decrypt[^]*row 2.*does not decrypt/);
  assert.deepEqual([(await run(`3:newer,2:${secret}`)).code, (await run(secret)).code], [0, 0]);
  assert.deepEqual([await token('acme'), await token('acme-2')], ['plain-0', 'plain-1']);

  await imported(home, [row('ab'.repeat(64), { id: 9 })]);
  assert.equal(await token('acme-3'), 'ab'.repeat(64));
});

test('a sheet past the limits of columns or of rows above its header names them', async (t) => {
  const { home } = await startWorld(t);
  const people = (stdin) => home.run(['people', 'import', '-'], { stdin });
  const filler = ','.repeat(199);
  assertFailed(await people(`Name${filler},Email\nAnn${filler},ann@example.test\n`), 1, /200 columns/);
  assertFailed(await people(`${'A note\n'.repeat(30)}Name,Email\nAnn,ann@example.test\n`), 1, /first 30 rows/);
  assert.match((await people(`Name,Email${filler}Hourly rate\nAnn,ann@example.test${filler}40\n`)).stderr, /limit of 200 columns/);
});
