import assert from 'node:assert/strict';
import { appendFileSync } from 'node:fs';
import { freePort } from '../../support/index.mjs';
import { listening, serverPlace } from './common.mjs';

const MEDIAWIKI = '/usr/share/mediawiki';
const ADMIN_PASSWORD = 'wiki-admin-secret';
const BOT = { botUser: 'Boss@lanyard', botPassword: 'abcdefghijklmnopqrstuvw012345678' };

// With signing up or editing open to all, a test could pass without a login.
const SETTINGS = `
$wgGroupPermissions['*']['createaccount'] = $wgGroupPermissions['*']['edit'] = false;
$wgEnableEmail = $wgPingback = false;
$wgCacheDirectory = __DIR__ . '/cache';
$wgPasswordAttemptThrottle = $wgRateLimits = [];
$wgPasswordConfig['pbkdf2']['cost'] = '1000';
$wgJobRunRate = 0;
`;

class Visitor {
  #cookies = new Map();

  constructor(url) {
    this.url = url;
  }

  async ask(parameters) {
    const body = new URLSearchParams({ format: 'json', formatversion: 2, ...parameters });
    const cookie = [...this.#cookies.values()].join('; ');
    const reply = await fetch(`${this.url}/api.php`, { method: 'POST', body, headers: { cookie } });
    for (const line of reply.headers.getSetCookie()) this.#cookies.set(line.split('=')[0], line.split(';')[0]);
    return reply.json();
  }

  async token(type) {
    return (await this.ask({ action: 'query', meta: 'tokens', type })).query.tokens[`${type}token`];
  }

  async logIn(username, password) {
    const form = { username, password, loginreturnurl: this.url, logintoken: await this.token('login') };
    return (await this.ask({ action: 'clientlogin', ...form })).clientlogin.status === 'PASS';
  }
}

export async function startMediaWiki(owner) {
  const { folder, run, start } = serverPlace(owner, (folder) => ({ MW_CONFIG_FILE: `${folder}/LocalSettings.php` }));
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const maintain = (script, ...args) => run('php', `${MEDIAWIKI}/maintenance/${script}.php`, ...args);
  const addBot = (name, grants) => maintain('createBotPassword', '--appid', name, '--grants', grants, 'Boss', BOT.botPassword);

  const places = ['--dbtype', 'sqlite', '--dbpath', `${folder}/db`, '--confpath', folder, '--server', url, '--scriptpath', ''];
  await maintain('install', ...places, '--pass', ADMIN_PASSWORD, '--skins', 'Vector', 'Test', 'Boss');
  appendFileSync(`${folder}/LocalSettings.php`, SETTINGS);
  await addBot('lanyard', 'basic,createaccount,blockusers');
  await listening(start('php', '-S', `127.0.0.1:${port}`, '-t', MEDIAWIKI), port);
  const admin = new Visitor(url);
  assert.ok(await admin.logIn('Boss', ADMIN_PASSWORD));

  /** Logs in and edits. Gives `edited`, `no login`, or the edit's error code: a blocked user can still log in. */
  async function edit(name, password) {
    const visitor = new Visitor(url);
    if (!(await visitor.logIn(name, password))) return 'no login';
    const change = { title: 'Sandbox', appendtext: name, assert: 'user', token: await visitor.token('csrf') };
    const reply = await visitor.ask({ action: 'edit', ...change });
    if (reply.edit?.result === 'Success') return 'edited';
    return reply.error.code;
  }

  return {
    port,
    edit,
    addBot,
    settings: (port, origin = `http://127.0.0.1:${port}`) => ({ url: `${origin}/api.php`, ...BOT }),
    secret: 'botPassword',
    creation: /action=createaccount/,
    admits: async (name, password) => (await edit(name, password)) === 'edited',
    has: async (name) => 'userid' in (await admin.ask({ action: 'query', list: 'users', ususers: name })).query.users[0],
    async register(username, password) {
      const form = { username, password, retype: password, createreturnurl: url, createtoken: await admin.token('createaccount') };
      assert.equal((await admin.ask({ action: 'createaccount', ...form })).createaccount.status, 'PASS');
    },
  };
}
