// Each starter in this folder gives a real OpenID Connect server with one user and one app that has no secret:
//
//   url, issuer, clientId    where it is, and what a manifest needs
//   front                    the proxy before it; see front.mjs
//   fetch                    a fetch that trusts it
//   approve(link)            logs in, consents and follows the redirect
//   accepts(token)           whether it takes this access token now
//   spend(refreshToken)      refreshes behind Lanyard's back, and gives `{ status, reply }`
//   revokeAll()              withdraws the user's grants on the server's own settings page
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { Browser, Home, repository, until } from '../support/index.mjs';

export const USER = { username: 'ann', password: 'a-password-of-ann' };

/** The path of something that scripts/prerequisites.sh puts in the build folder. */
export function installed(name, remedy) {
  const path = resolve(repository, process.env.CARGO_TARGET_DIR ?? 'target', name);
  if (!existsSync(path)) throw new Error(`${path} is missing. ${remedy}`);
  return path;
}

export const signingKey = () => generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ type: 'pkcs8', format: 'pem' });

/** The page with only the form that holds `text`, since a browser submits the first. */
export function formWith(page, text) {
  const html = page.html?.match(/<form[^]*?<\/form>/g)?.find((form) => form.includes(text));
  assert.ok(html, `Expected a form with ${text}, and got ${page.leftFor ?? `${page.url}:\n${page.html}`}`);
  return { ...page, html };
}

export function followToApp(page) {
  assert.ok(page.leftFor, `Expected a redirect to the app, and got ${page.url}:\n${page.html}`);
  return new Browser().open(page.leftFor);
}

/** The calls that the standards make the same at every server. */
export function standardCalls({ fetch, clientId, tokenUrl, userInfoUrl }) {
  return {
    async accepts(token) {
      const reply = await fetch(userInfoUrl, { headers: { authorization: `Bearer ${token}` } });
      await reply.arrayBuffer();
      return reply.ok;
    },
    async spend(refreshToken) {
      const body = new URLSearchParams({ grant_type: 'refresh_token', refresh_token: refreshToken, client_id: clientId });
      const reply = await fetch(tokenUrl, { method: 'POST', body });
      return { status: reply.status, reply: await reply.json() };
    },
  };
}

/** Makes `acme` that server, by the two lines that the documentation asks for. */
export function introduce(home, { issuer, clientId, ca }) {
  home.writeProvider('acme', `[oauth]\nissuer = "${issuer}"\nclient_id = "${clientId}"\n`);
  if (ca) home.write('config.toml', `[network]\nca_certificate = "${ca.path}"\n`);
  return home;
}

export const homeAt = (t, server) => introduce(new Home(t), server);

/** Runs a browser sign-in to its end, and gives the server's token reply. */
export async function signIn(home, server, args = ['connect', 'acme']) {
  const opened = home.openedUrls().length;
  const command = home.spawn(args);
  await until('the browser to be opened', () => home.openedUrls().length > opened || !command.running);
  assert.ok(command.running, command.stderr);
  await server.approve(home.openedUrls()[opened]);
  const { code, stderr } = await command.done;
  assert.equal(code, 0, stderr);
  return server.front.tokenRequests.findLast(({ form }) => form.code).reply;
}
