import assert from 'node:assert/strict';
import { Home, startFake, startOidc } from '../support/index.mjs';

/** A home whose provider `acme` is a real OpenID Connect server. */
export async function homeWithOidc(t, { manifest, ...options } = {}) {
  const oidc = await startOidc(t, options);
  const home = new Home(t);
  home.writeProvider('acme', oidc.manifest(manifest));
  return { home, oidc };
}

/** A home whose provider `acme` is a scripted server. */
export async function homeWithFake(t, routes, homeOptions) {
  const fake = await startFake(t, routes);
  const home = new Home(t, homeOptions);
  const oauth = `authorize_url = "${fake.url}/authorize"\ntoken_url = "${fake.url}/token"\nclient_id = "app"`;
  home.writeProvider('acme', `name = "Acme"\n[oauth]\n${oauth}\n`);
  return { home, fake };
}

/** Runs a browser sign-in to its end, with consent given as `login`. */
export async function signInByBrowser(home, oidc, args, login) {
  const command = home.spawn(args);
  await oidc.approve(await home.nextOpenedUrl(), { login });
  const result = await command.done;
  assert.equal(result.code, 0, result.stderr);
  return result;
}

/** The sign-in link that a waiting command has printed. */
export async function printedLink(command, stream = 'stderr') {
  return (await command.waitFor(/^ {2}(http:\/\/127\.0\.0\.1\S+)\r?\n/m, stream))[1];
}

/** A failure prints no result, and says why on stderr. */
export function assertFailed(result, code, message) {
  assert.match(result.stderr, message);
  assert.deepEqual({ code: result.code, stdout: result.stdout }, { code, stdout: '' }, result.stderr);
}

export async function assertNoAccounts(home) {
  assert.deepEqual(await home.json('list'), []);
}
