import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { Browser, Process } from '../support/index.mjs';
import { USER, followToApp, formWith, installed, signingKey, standardCalls } from './common.mjs';
import { startFront } from './front.mjs';

const PROJECT = fileURLToPath(new URL('django/project.py', import.meta.url));
const clientId = 'lanyard';

export async function startDjango(owner, { accessTokenSeconds = 3600 } = {}) {
  const WISHES = JSON.stringify({ ...USER, clientId, accessTokenSeconds, signingKey: signingKey() });
  const env = { PATH: process.env.PATH, HOME: process.env.HOME, PYTHONPATH: installed('django', '`make test` installs it.'), WISHES };
  const [, port] = await new Process(owner, 'python3', ['-s', PROJECT], { env }).waitFor(/^(\d+)\n/, 'stdout');
  const front = await startFront(owner, { tokenPath: '/o/token/' });
  front.upstream = { host: '127.0.0.1', port };
  const issuer = `${front.url}/o`;

  async function visit(address) {
    const browser = new Browser();
    return { browser, page: await browser.submit(formWith(await browser.open(address), 'password'), USER) };
  }

  return {
    url: front.url,
    issuer,
    clientId,
    front,
    fetch,
    ...standardCalls({ fetch, clientId, tokenUrl: `${issuer}/token/`, userInfoUrl: `${issuer}/userinfo/` }),
    async approve(link) {
      const { browser, page } = await visit(link);
      return followToApp(page.leftFor ? page : await browser.submit(formWith(page, 'name="allow"'), { allow: 'Authorize' }));
    },
    async revokeAll() {
      const { browser, page } = await visit(`${issuer}/authorized_tokens/`);
      const links = page.html.match(/\/o\/authorized_tokens\/\d+\/delete\//g);
      assert.ok(links, `There is no token to revoke:\n${page.html}`);
      for (const link of links) assert.equal((await browser.submit(await browser.open(front.url + link))).status, 200);
    },
  };
}
