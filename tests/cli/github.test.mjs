import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Home, gitHubManifest, startFake, startGitHub, until } from '../support/index.mjs';
import { assertFailed } from './common.mjs';

test("a provider that extends github syncs unasked from GitHub's own API description", async (t) => {
  const github = await startGitHub(t);
  const home = new Home(t);
  home.writeProvider('enterprise', github.manifest());
  await home.ok(['connect', 'enterprise', '--token-stdin'], { stdin: 'ghp_personal\n' });
  await until('a background sync', async () => (await home.account('enterprise')).lastSyncAt);

  const { label, status, lastError } = await home.account('enterprise');
  assert.deepEqual([label, status, lastError], ['octocat', 'active', null]);
  const item = (await home.json('items')).find(({ title }) => title === 'Found a bug');
  assert.deepEqual([item.account, item.container], ['enterprise', 'octocat/Hello-World']);
  assert.match(item.url, /^https:\/\/github\.com\/octocat\/Hello-World\//);
  assert.match(await home.ok(['items']), /octocat\/Hello-World +Found a bug/);

  const report = await home.json('sync', 'enterprise');
  assert.deepEqual([report.changed, report.removed, report.skipped], [0, 0, 0]);
  assert.deepEqual(github.violations(), []);
});

/** A connected GitHub look-alike with one assigned issue for each title. */
async function homeWithIssues(t, titles) {
  const issues = titles.map((title, index) => ({
    id: index + 1,
    node_id: `I_${index + 1}`,
    number: index + 1,
    title,
    state: 'open',
    html_url: `https://code.example.test/team/app/issues/${index + 1}`,
    repository_url: 'https://code.example.test/api/v3/repos/team/app',
    created_at: '2024-01-01T00:00:00Z',
    updated_at: '2024-01-02T00:00:00Z',
  }));
  const fake = await startFake(t, {
    'GET /user': { json: { id: 1, login: 'dev' } },
    'GET /issues': { json: issues },
    'GET /search/issues': { json: { total_count: 0, incomplete_results: false, items: [] } },
  });
  const home = new Home(t);
  home.writeProvider('enterprise', gitHubManifest(fake.url));
  await home.add('enterprise', 'code', { access_token: 'a' });
  await home.ok(['sync', 'code']);
  return { home, fake };
}

test('a title cannot steer the terminal', async (t) => {
  const { home } = await homeWithIssues(t, ['before\x1b]0;owned\x07\x1b[2J\x9b2J\u202e\r\nafter']);
  for (const command of ['lanyard items', 'lanyard items --json']) {
    const { stdout } = await home.terminal(command, { env: { NO_COLOR: '1' } }).done;
    assert.match(stdout, /before.*after/);
    assert.deepEqual([...'\x1b\x07\x9b\u202e'].filter((character) => stdout.includes(character)), []);
  }
});

test('items follows every page, and stops quietly for a closed pipe or a full screen', async (t) => {
  const count = 5_200;
  const { home } = await homeWithIssues(t, Array.from({ length: count }, (_, index) => `Issue ${index}`));
  assert.equal(new Set((await home.json('items')).map((item) => item.title)).size, count);
  assert.equal((await home.json('items', '--limit', '5001')).length, 5001);
  assert.equal((await home.ok(['items'])).split('\n').length, count + 1);

  for (const flag of ['', '--json']) {
    const { code, stderr } = await home.shell(`set -o pipefail; lanyard items ${flag} | head -1`).done;
    assert.deepEqual([code, stderr], [0, '']);
  }
  const { stdout } = await home.terminal('lanyard items').done;
  assert.equal(stdout.match(/Issue \d+/g).length, 50);
  assert.match(stdout, /--limit/);
});

test('sync exits with 5 when the provider is gone, and the items stay', async (t) => {
  const { home, fake } = await homeWithIssues(t, ['Kept']);
  fake.close();
  assertFailed(await home.run(['sync', 'code']), 5, /error: /);
  assert.match(await home.ok(['list']), /active \(offline\)/);
  assert.match(await home.ok(['items']), /Kept/);
});
