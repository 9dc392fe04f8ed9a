// A scripted provider with single-use refresh tokens, for faults that real servers do not make on demand.
import assert from 'node:assert/strict';
import { Home, startFake, until } from '../support/index.mjs';

/** Tokens are named for their account and their place in its line, as in `marker-rt.work.3`. */
export const accessToken = (name, serial) => `marker-at.${name}.${serial}`;
export const refreshToken = (name, serial) => `marker-rt.${name}.${serial}`;
export const nameIn = (token) => token.split('.')[1];
export const serialOf = (token) => Number(token.split('.')[2]);

export const REJECTION = { status: 400, json: { error: 'invalid_grant' } };

class Provider {
  /** The name of the account, each time that a spent refresh token comes back. */
  reuses = [];
  #grants = new Map();
  #scripts = new Map();

  /** Without grace, a reuse ends the grant. With it, the last spent token works for that long. */
  constructor({ graceSeconds = 0, life = 3600 }) {
    Object.assign(this, { graceSeconds, life });
  }

  /** Starts a new line of tokens, and gives the first. */
  grant(name, life = this.life) {
    this.#grants.set(name, { serial: 0 });
    return this.#tokens(name, life);
  }

  #tokens(name, life) {
    const { serial } = this.#grants.get(name);
    return { access_token: accessToken(name, serial), refresh_token: refreshToken(name, serial), expires_in: life };
  }

  /** Spends a refresh token, and gives the honest reply. */
  rotate(token) {
    const name = nameIn(token);
    const grant = this.#grants.get(name);
    if (!grant) return REJECTION;
    if (serialOf(token) === grant.serial) {
      Object.assign(grant, { spent: token, spentAt: Date.now() });
    } else {
      this.reuses.push(name);
      if (token !== grant.spent || Date.now() - grant.spentAt >= this.graceSeconds * 1000) {
        this.revoke(name);
        return REJECTION;
      }
    }
    grant.serial += 1;
    return { json: this.#tokens(name, this.life) };
  }

  revoke(name) {
    this.#grants.delete(name);
  }

  /** Answers an account's refreshes with `reply` until `mend`. As a function, it gets `rotate` and the request. */
  script(name, reply) {
    this.#scripts.set(name, typeof reply === 'function' ? reply : () => reply);
  }

  /** Like `script`, for one refresh. */
  once(name, reply) {
    this.script(name, (...context) => {
      this.mend(name);
      return typeof reply === 'function' ? reply(...context) : reply;
    });
  }

  mend(name) {
    this.#scripts.delete(name);
  }

  /** Rotates at an account's next refresh, and keeps the reply back until `release`. */
  hold(name) {
    let release;
    let hasArrived = false;
    const released = new Promise((resolve) => (release = resolve));
    this.once(name, (rotate) => {
      const reply = rotate();
      hasArrived = true;
      return released.then(() => reply);
    });
    return { release, arrival: () => until(`a refresh of ${name}`, () => hasArrived, { every: 5 }) };
  }

  answer(request) {
    const token = request.form.refresh_token;
    const script = this.#scripts.get(nameIn(token)) ?? ((rotate) => rotate());
    return script(() => this.rotate(token), request);
  }

  /** The refresh tokens that an account has sent. */
  sentBy(name) {
    const sent = this.server.requestsTo('/token').map(({ form }) => form.refresh_token);
    return sent.filter((token) => token && nameIn(token) === name);
  }

  manifest({ url = this.server.url, oauth = '' } = {}) {
    const endpoints = ['authorize', 'token', 'device', 'revoke'].map((name) => `${name}_url = "${url}/${name}"\n`);
    return `name = "Acme"\n[oauth]\n${endpoints.join('')}client_id = "app"\n${oauth}\n`;
  }
}

/** Grants other than refreshes get `provider.signInReply`, a reply or a function as `startFake` takes them. */
export async function startProvider(owner, options = {}) {
  const provider = new Provider(options);
  const signIn = (request) => (typeof provider.signInReply === 'function' ? provider.signInReply(request) : provider.signInReply);
  provider.server = await startFake(owner, {
    'POST /token': (request) => (request.form.refresh_token ? provider.answer(request) : signIn(request)),
    'POST /revoke': { json: {} },
  });
  return provider;
}

/** A home with a running daemon, whose provider `acme` is a scripted one. */
export async function startWorld(owner, { env, daemonEnv, config = '', oauth, ...options } = {}) {
  const provider = await startProvider(owner, options);
  const home = new Home(owner, { env });
  home.writeProvider('acme', provider.manifest({ oauth }));
  home.write('config.toml', config);
  const daemon = await home.startDaemon({ env: daemonEnv });
  return { provider, home, daemon, ...accountsOf(home, provider) };
}

/** Calls a route that must succeed, and gives its body. */
export async function must(home, method, path, request) {
  const { body } = await home.call(method, path, request);
  assert.ok(body.ok, `${method} ${path}: ${JSON.stringify(body.error)}`);
  return body;
}

/** Calls on the socket, which cost far less than a command each. */
export function accountsOf(home, provider) {
  const add = (name, tokens = provider.grant(name)) =>
    must(home, 'POST', '/api/accounts', { provider: 'acme', name, tokens: JSON.stringify(tokens) });
  const show = async (name) => (await must(home, 'GET', `/api/accounts/${name}`)).account;
  const token = async (name) => (await must(home, 'GET', `/api/accounts/${name}/token`)).accessToken;
  return {
    add,
    show,
    token,
    addExpired: (name) => add(name, { ...provider.grant(name), expires_in: undefined, expires_at: '2020-01-01T00:00:00Z' }),
    /** Gives the reply's body, be it a failure. */
    refresh: async (name) => (await home.call('POST', `/api/accounts/${name}/refresh`)).body,
    /** The proof of a login: the provider takes the stored refresh token. */
    async assertAlive(name) {
      const { account } = await must(home, 'POST', `/api/accounts/${name}/refresh`);
      assert.deepEqual([account.status, account.lastError ?? null], ['active', null]);
      assert.equal(nameIn(await token(name)), name);
    },
  };
}

/** Starts a browser sign-in, and gives it with the address that a consenting provider would redirect to. */
export async function beginSignIn(home, request = { provider: 'acme' }) {
  const { signIn } = await must(home, 'POST', '/api/sign-ins', { method: 'browser', ...request });
  const query = new URL(signIn.url).searchParams;
  const callback = new URL(query.get('redirect_uri'));
  callback.search = new URLSearchParams({ code: 'marker-code', state: query.get('state') });
  return { ...signIn, callback };
}

export async function outcomeOf(home, { id }) {
  return (await must(home, 'GET', `/api/sign-ins/${id}?wait=true`)).signIn;
}

export async function visit(address, options) {
  const reply = await fetch(address, options);
  return { status: reply.status, headers: reply.headers, html: await reply.text() };
}

/** A whole browser sign-in in which the provider answers with `json`. */
export async function signInWith({ home, provider }, json, request) {
  provider.signInReply = { json };
  const signIn = await beginSignIn(home, request);
  await visit(signIn.callback);
  return outcomeOf(home, signIn);
}

/** A JWT with no true signature, which Lanyard never checks. */
export const jwt = (claims) => `e30.${Buffer.from(JSON.stringify(claims)).toString('base64url')}.e30`;

/** An ID token that names a person. */
export const idToken = (sub) => jwt({ sub });
