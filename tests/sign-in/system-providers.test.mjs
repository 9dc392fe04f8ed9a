// The system-wide providers folder, and the request that leads an administrator to it.
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { assertFailed, signInByBrowser } from '../cli/common.mjs';
import { Home, PUBLIC_CLIENT, privateCa, startOidc } from '../support/index.mjs';

function install(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  return path;
}

const preset = (home, id, text) => install(join(home.env.LANYARD_SYSTEM_PROVIDERS, `${id}.toml`), text);
const needsId = async (home, id) => (await home.json('providers', id)).methods.some((it) => it.needsClientId && it.method === 'browser');

/** The consent link of a sign-in that is only started, which sends nothing. */
async function linkOf(home, provider) {
  const { body } = await home.call('POST', '/api/sign-ins', { provider, method: 'browser' });
  return body.signIn ? new URL(body.signIn.url) : body.error.message;
}

/** Does as an administrator's request says. */
function follow(request, clientId) {
  const [, path, text] = request.match(/^# (.*\.toml)\n([^]*)/m);
  install(path, text.replace('CLIENT-ID', clientId));
}

test("a request's file presets the client id for a user who has no file", async (t) => {
  const [oidc, home] = [await startOidc(t), new Home(t)];
  const own = home.writeProvider('acme', oidc.manifest({ clientId: null, oauth: 'headers = { X-Gate = "marker-secret" }' }));
  const printed = await home.ok(['providers', 'acme']);
  assert.match(printed, /Redirect address: http:\/\/127\.0\.0\.1\/callback \(on any port\)[^]*email: See your email address/);
  assert.doesNotMatch(printed, /marker-/);

  follow((await home.json('providers', 'acme')).methods[0].adminRequest, PUBLIC_CLIENT.id);
  assert.doesNotMatch(await home.ok(['providers', 'acme']), /administrator/);
  rmSync(own);
  await signInByBrowser(home, oidc, ['connect', 'acme']);
  assert.ok(await oidc.accepts(await home.ok(['token', 'acme'])));
});

test('each built-in provider that needs a client id has a request whose file works', async (t) => {
  const home = new Home(t);
  const lacking = async () => (await home.json('providers')).filter(({ methods }) => methods.some((it) => it.needsClientId && it.method === 'browser'));
  const before = await lacking();
  assert.ok(before.length > 10);
  for (const { methods } of before) follow(methods.find(({ method }) => method === 'browser').adminRequest, 'from-it');
  assert.deepEqual(await lacking(), []);
  assert.deepEqual((await home.json('providers')).filter((it) => it.problem || it.custom), []);
});

test("the user's file goes on top, unless it is about another server", async (t) => {
  const home = new Home(t);
  const at = (host) => `[oauth]\nauthorize_url = "https://${host}/authorize"\ntoken_url = "https://${host}/token"\n`;
  preset(home, 'acme', `name = "Acme at work"\n${at('id.example.test')}client_id = "from-it"\nscopes = ["read"]\n`);
  await home.startDaemon();
  const asked = async () => ['client_id', 'scope'].map(URLSearchParams.prototype.get, (await linkOf(home, 'acme')).searchParams);
  assert.deepEqual(await asked(), ['from-it', 'read']);
  home.writeProvider('acme', '[oauth]\nscopes = ["write"]\n');
  assert.deepEqual(await asked(), ['from-it', 'write']);
  home.writeProvider('acme', '[oauth]\nclient_id = "my-own-app"\n');
  assert.deepEqual(await asked(), ['my-own-app', 'read']);
  home.writeProvider('acme', at('home.example.test'));
  assert.match(await linkOf(home, 'acme'), /needs the client id/);

  preset(home, 'github', '[oauth]\nclient_id = "from-it"\n');
  home.writeProvider('github', '[sync]\ninterval_seconds = 600\n');
  assert.equal((await linkOf(home, 'github')).searchParams.get('client_id'), 'from-it');
  home.writeProvider('github', '[api]\nbase_url = "https://git.example.test/api/v3"\n');
  assert.ok(await needsId(home, 'github'));
});

test('a broken file names itself, and disables only its provider until it is mended', async (t) => {
  const home = new Home(t);
  const path = preset(home, 'github', '[oauth]\nclientid = "from-it"\n');
  preset(home, 'outlook', '\ufeff[oauth]\r\nclient_id = "from-it"\r\n');
  home.writeProvider('github', '[sync]\ninterval_seconds = 600\n');
  const broken = (await home.json('providers')).filter(({ problem }) => problem);
  assert.deepEqual(broken.map(({ id, problem }) => [id, problem.split(': ')[0]]), [['github', `${path}, line 2`]]);
  assert.equal(await needsId(home, 'outlook'), false);

  preset(home, 'github', '[oauth]\nclient_id = "from-it"\n');
  assert.equal(await needsId(home, 'github'), false);
  const own = home.writeProvider('github', '\n\n[sync]\ninterval_seconds = 0\n');
  assertFailed(await home.run(['connect', 'github']), 1, new RegExp(`${own}, line 4`));
  rmSync(own);
  rmSync(path);
  assert.ok(await needsId(home, 'github'));
});

test("removing a provider takes the user's file, and never the system's", async (t) => {
  const home = new Home(t);
  const path = preset(home, 'acme', '[api]\nbase_url = "https://api.example.test"\n');
  home.writeProvider('acme', 'name = "Mine"\n');
  assert.equal((await home.json('providers', 'acme')).custom, true);
  assert.equal((await home.call('DELETE', '/api/providers/acme')).status, 200);
  assert.equal((await home.call('DELETE', '/api/providers/acme')).status, 404);
  const { custom, enabled } = await home.json('providers', 'acme');
  assert.deepEqual([custom, enabled, existsSync(path)], [false, true, true]);
});

test('a certificate is looked for beside the file that names it', async (t) => {
  const home = new Home(t);
  preset(home, 'acme', 'ca_certificate = "root.pem"\n[api]\nbase_url = "https://api.example.test"\n');
  install(join(home.env.LANYARD_SYSTEM_PROVIDERS, 'root.pem'), (await privateCa(t)).cert);
  home.writeProvider('acme', 'name = "Mine"\n');
  assert.equal((await home.json('providers', 'acme')).problem, null);
  home.writeProvider('acme', 'ca_certificate = "root.pem"\n');
  assert.match((await home.json('providers', 'acme')).problem, /lanyard\/providers\/acme\.toml, line 1: ca_certificate/);
});
