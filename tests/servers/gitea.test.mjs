// Gitea behind a private authority, with a manifest of only `issuer` and `client_id`.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Home, freePort, until } from '../support/index.mjs';
import { USER, homeAt, introduce, signIn } from './common.mjs';
import { startGitea } from './gitea.mjs';
import { mainJob } from './main-job.mjs';

test('at Gitea, the window signs in, and the login outlives rotation, a kill and a revocation', (t) => mainJob(t, startGitea));

test('the command line at Gitea', async (t) => {
  const gitea = await startGitea(t);
  const lastRefusal = () => gitea.front.tokenRequests.at(-1).reply;

  await t.test('an unknown authority is named with its remedy, which takes no restart', async (t) => {
    const home = homeAt(t, { ...gitea, ca: undefined });
    const daemon = await home.startDaemon();
    const { code, stderr } = await home.run(['connect', 'acme']);
    assert.notEqual(code, 0);
    assert.match(stderr, /ca_certificate/);
    assert.deepEqual(home.openedUrls(), []);

    await signIn(introduce(home, gitea), gitea);
    assert.equal(await home.daemonPid(), daemon.pid);
  });

  await t.test('a manifest can name the authority itself', async (t) => {
    const home = new Home(t);
    home.writeProvider('acme', `ca_certificate = "${gitea.ca.path}"\n[oauth]\nissuer = "${gitea.issuer}"\nclient_id = "${gitea.clientId}"\n`);
    await signIn(home, gitea);
    await home.ok(['refresh', 'acme']);
    assert.ok(await gitea.accepts(await home.ok(['token', 'acme'])));
  });

  await t.test('the device method, which Gitea lacks, is not offered', async (t) => {
    const methods = (await homeAt(t, gitea).json('providers', 'acme')).methods.map(({ method }) => method);
    assert.ok(methods.includes('browser') && !methods.includes('device'), String(methods));
  });

  await t.test('the permissions do not claim to be all that the token can do', async (t) => {
    const home = homeAt(t, gitea);
    await signIn(home, gitea);
    const headers = { authorization: `Bearer ${await home.ok(['token', 'acme'])}`, 'content-type': 'application/json' };
    const made = await gitea.fetch(`${gitea.url}/api/v1/user/repos`, { method: 'POST', headers, body: '{"name":"made-by-token"}' });
    assert.equal(made.status, 201);
    assert.equal((await home.account('acme')).permissionsComplete, false);
  });

  await t.test('a refresh token that was already used ends the login', async (t) => {
    const home = homeAt(t, gitea);
    assert.equal((await gitea.spend((await signIn(home, gitea)).refresh_token)).status, 200);
    const { code, stderr } = await home.run(['refresh', 'acme']);
    assert.deepEqual(lastRefusal(), { error: 'unauthorized_client', error_description: 'token was already used' });
    assert.equal(code, 3, stderr);
    assert.doesNotMatch(stderr, /secret/);
    assert.equal((await home.account('acme')).status, 'revoked');
  });

  await t.test('a missing secret is a fault of the set-up, and keeps the login', async (t) => {
    const app = await gitea.addApp('Changing');
    const home = homeAt(t, { ...gitea, clientId: app.clientId });
    await signIn(home, gitea);
    await app.setConfidential(true);
    const { code, stderr } = await home.run(['refresh', 'acme']);
    assert.deepEqual(lastRefusal(), { error: 'invalid_client', error_description: 'invalid empty client secret' });
    assert.notEqual(code, 0);
    assert.match(stderr, /secret/);
    assert.equal((await home.account('acme')).status, 'error');

    await app.setConfidential(false);
    await home.ok(['refresh', 'acme']);
    assert.equal((await home.account('acme')).status, 'active');
  });

  await t.test("at sign-in, a missing secret gets a used token's code, and is still a fault of the set-up", async (t) => {
    // An app with a secret is held to its registered port.
    const redirect = `http://127.0.0.1:${await freePort()}/callback`;
    const app = await gitea.addApp('Confidential', redirect);
    await app.setConfidential(true);
    const home = homeAt(t, gitea);
    home.writeProvider('acme', `[oauth]\nissuer = "${gitea.issuer}"\nclient_id = "${app.clientId}"\nredirect_uri = "${redirect}"\n`);
    const command = home.spawn(['connect', 'acme']);
    await gitea.approve(await home.nextOpenedUrl());
    const { code, stderr } = await command.done;
    assert.deepEqual(lastRefusal(), { error: 'unauthorized_client', error_description: 'invalid empty client secret' });
    assert.equal(code, 1, stderr);
    assert.match(stderr, /secret/);
    assert.deepEqual(await home.json('list'), []);
  });

  await t.test('a deleted personal token that git reports is checked, and its account is revoked', async (t) => {
    const home = homeAt(t, gitea);
    const tokens = `/users/${USER.username}/tokens`;
    const { sha1 } = await gitea.api('POST', tokens, { name: 'laptop', scopes: ['read:user', 'read:repository'] });
    const { clone_url } = await gitea.api('POST', '/user/repos', { name: 'notes', private: true });
    await home.ok(['connect', 'acme', '--token-stdin'], { stdin: sha1 });
    const env = { GIT_TERMINAL_PROMPT: '0', GIT_CONFIG_NOSYSTEM: '1', GIT_SSL_CAINFO: gitea.ca.path };
    const git = () => home.shell(`git -c credential.helper='!lanyard git-credential' ls-remote ${clone_url}`, { env, stdin: '' }).done;
    const before = await git();
    assert.equal(before.code, 0, before.stderr);

    await gitea.api('DELETE', `${tokens}/laptop`);
    assert.match((await git()).stderr, /Authentication failed/);
    await until('the account to be revoked', async () => (await home.account('acme')).status === 'revoked');
    assert.equal((await home.run(['token', 'acme'])).code, 3);
  });
});
