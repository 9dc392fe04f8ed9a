import assert from 'node:assert/strict';
import { copyFileSync, writeFileSync } from 'node:fs';
import { isRoot, serverPlace } from '../services/servers/common.mjs';
import { Browser, privateCa, until } from '../support/index.mjs';
import { USER, followToApp, formWith, installed, signingKey, standardCalls } from './common.mjs';
import { startFront } from './front.mjs';

const TOKEN_PATH = '/login/oauth/access_token';

const config = ({ folder, url, accessTokenSeconds }) => `WORK_PATH = ${folder}
[server]
PROTOCOL = http+unix
HTTP_ADDR = ${folder}/gitea.sock
ROOT_URL = ${url}/
OFFLINE_MODE = true
DISABLE_SSH = true
[database]
DB_TYPE = sqlite3
PATH = ${folder}/gitea.db
SQLITE_JOURNAL_MODE = MEMORY
[security]
INSTALL_LOCK = true
[oauth2]
INVALIDATE_REFRESH_TOKENS = true
ACCESS_TOKEN_EXPIRATION_TIME = ${accessTokenSeconds}
JWT_SIGNING_PRIVATE_KEY_FILE = ${folder}/signing.pem
[picture]
DISABLE_GRAVATAR = true
[cron.update_checker]
ENABLED = false
[log]
LEVEL = Warn
`;

/** Gitea on HTTPS behind a private authority, `ca`. Its refresh tokens work once. */
export async function startGitea(owner, { accessTokenSeconds = 3600 } = {}) {
  let program = installed('gitea/bin/gitea', 'Install micromamba, and `make test` gets it from conda-forge.');
  const ca = await privateCa(owner);
  const { fetch } = ca;
  const front = await startFront(owner, { tokenPath: TOKEN_PATH, ca });
  const { url } = front;
  const { folder, run, start } = serverPlace(owner);
  front.upstream = { socketPath: `${folder}/gitea.sock` };
  // The user nobody may have no way into root's checkout.
  if (isRoot) copyFileSync(program, (program = `${folder}/gitea`));
  writeFileSync(`${folder}/app.ini`, config({ folder, url, accessTokenSeconds }));
  // Gitea would take seconds to make a longer one.
  writeFileSync(`${folder}/signing.pem`, signingKey());

  const gitea = [program, '--config', `${folder}/app.ini`];
  await run(...gitea, 'migrate');
  const user = ['--username', USER.username, '--password', USER.password, '--email', 'ann@example.test'];
  await run(...gitea, 'admin', 'user', 'create', ...user, '--must-change-password=false');
  const server = start(...gitea, 'web');
  await until(() => `Gitea. It said:\n${server.stdout}${server.stderr}`, async () => (await fetch(`${url}/api/healthz`)).ok);

  /** Calls Gitea's API with the user's password. */
  async function api(method, path, body) {
    const headers = { authorization: `Basic ${btoa(`${USER.username}:${USER.password}`)}`, 'content-type': 'application/json' };
    const reply = await fetch(`${url}/api/v1${path}`, { method, headers, body: JSON.stringify(body) });
    const text = await reply.text();
    assert.ok(reply.ok, `${method} ${path}: ${text}`);
    return text && JSON.parse(text);
  }

  /** Registers an app that needs no secret, until `setConfidential(true)`. */
  async function addApp(name, redirect = 'http://127.0.0.1/callback') {
    const app = { name, redirect_uris: [redirect], confidential_client: false };
    const { id, client_id } = await api('POST', '/user/applications/oauth2', app);
    const setConfidential = (confidential_client) => api('PATCH', `/user/applications/oauth2/${id}`, { ...app, confidential_client });
    return { clientId: client_id, setConfidential };
  }

  async function visit(address) {
    const browser = new Browser({ fetch });
    const login = { user_name: USER.username, password: USER.password };
    return { browser, page: await browser.submit(formWith(await browser.open(address), 'user_name'), login) };
  }

  const { clientId } = await addApp('Lanyard');
  return {
    url,
    issuer: url,
    clientId,
    front,
    fetch,
    ca,
    api,
    addApp,
    ...standardCalls({ fetch, clientId, tokenUrl: url + TOKEN_PATH, userInfoUrl: `${url}/login/oauth/userinfo` }),
    async approve(link) {
      const { browser, page } = await visit(link);
      return followToApp(page.leftFor ? page : await browser.submit(formWith(page, '/login/oauth/grant'), { granted: 'true' }));
    },
    async revokeAll() {
      const { browser, page } = await visit(`${url}/user/settings/applications`);
      const links = page.html.match(/\/user\/settings\/applications\/oauth2\/\d+\/revoke\/\d+/g);
      assert.ok(links, `There is no grant to revoke:\n${page.html}`);
      const [, _csrf] = page.html.match(/name="_csrf" value="([^"]+)"/);
      for (const link of links) assert.equal((await browser.open(url + link, { _csrf })).status, 200);
    },
  };
}
