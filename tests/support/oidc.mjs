// A real OAuth and OpenID Connect server: npm's oidc-provider, in the test's own process.
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import Provider from 'oidc-provider';
import { Browser } from './browser.mjs';
import { openServer } from './http.mjs';

const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';
const DAY = 24 * 60 * 60;

/** The registered apps: one with no secret, and one with a secret that may also act for itself. */
export const PUBLIC_CLIENT = { id: 'lanyard-public' };
export const SECRET_CLIENT = { id: 'lanyard-secret', secret: 'marker-client-secret-5f0c2a' };

function configuration(accessTokenSeconds, registration) {
  const app = { application_type: 'native', redirect_uris: ['http://127.0.0.1/callback'], response_types: ['code'] };
  const grants = ['authorization_code', 'refresh_token', DEVICE_GRANT];
  const on = { enabled: true };
  return {
    clients: [
      { ...app, client_id: PUBLIC_CLIENT.id, token_endpoint_auth_method: 'none', grant_types: grants },
      { ...app, client_id: SECRET_CLIENT.id, client_secret: SECRET_CLIENT.secret, grant_types: [...grants, 'client_credentials'] },
    ],
    features: { clientCredentials: on, deviceFlow: on, revocation: on, ...(registration && { registration: { ...on, ...registration }, registrationManagement: on }) },
    scopes: ['openid', 'offline_access', 'notes:read', 'notes:write'],
    claims: { openid: ['sub'], email: ['email'] },
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, email: `${sub}@example.test` }) }),
    // Spending a refresh token twice then ends the whole grant, which exposes any double refresh.
    rotateRefreshToken: true,
    clockTolerance: 0,
    cookies: { keys: [randomUUID()] },
    jwks: { keys: [generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' })] },
    ttl: {
      ...Object.fromEntries(['Grant', 'IdToken', 'Interaction', 'RefreshToken', 'Session'].map((model) => [model, DAY])),
      AccessToken: accessTokenSeconds,
      ClientCredentials: accessTokenSeconds,
      DeviceCode: 600,
    },
  };
}

/** With `registration`, such as `{}` or `{ initialAccessToken }`, clients can register themselves. */
export async function startOidc(owner, { accessTokenSeconds = 3600, registration } = {}) {
  const { server, url, close } = await openServer(owner);
  const oidc = new Oidc(url, new Provider(url, configuration(accessTokenSeconds, registration)), close);
  server.on('request', oidc.provider.callback());
  return oidc;
}

class Oidc {
  /** Each request to the token endpoint, as `{ grantType, status, reply }`. */
  tokenRequests = [];
  /** The token of each request to the revocation endpoint. */
  revocations = [];
  #grantIds = new Set();

  constructor(url, provider, close) {
    Object.assign(this, { url, provider, close });
    provider.on('grant.saved', (grant) => this.#grantIds.add(grant.jti));
    provider.use(async (context, next) => {
      await next();
      const { route, params } = context.oidc ?? {};
      if (route === 'token') this.tokenRequests.push({ grantType: params?.grant_type, status: context.status, reply: context.body });
      if (route === 'revocation') this.revocations.push(params?.token);
    });
  }

  /** A provider manifest that finds this server by discovery. `clientId: null` presets none. */
  manifest({ name = 'Acme', clientId = PUBLIC_CLIENT.id, scopes = ['openid', 'email', 'offline_access'], oauth = '' } = {}) {
    const client = clientId ? `client_id = "${clientId}"` : '';
    return `name = "${name}"\n[oauth]\nissuer = "${this.url}"\n${client}\nscopes = ${JSON.stringify(scopes)}\n${oauth}\n`;
  }

  /** How many refreshes were granted. */
  get refreshCount() {
    return this.tokenRequests.filter(({ grantType, status }) => grantType === 'refresh_token' && status === 200).length;
  }

  /** Every access and refresh token handed out so far. */
  get issuedTokens() {
    return this.tokenRequests.flatMap(({ reply }) => [reply?.access_token, reply?.refresh_token]).filter(Boolean);
  }

  /** Logs in and consents, and gives the redirect URL without visiting it. */
  async consent(authorizeUrl, { login = 'work' } = {}) {
    const browser = new Browser();
    return leftFor(await logIn(browser, await browser.open(authorizeUrl), login));
  }

  /** Logs in, consents and follows the redirect. Gives the callback's page as `{ status, html }`. */
  async approve(authorizeUrl, options) {
    return new Browser().open(await this.consent(authorizeUrl, options));
  }

  /** Refuses, and gives the redirect URL without visiting it. */
  async refuse(authorizeUrl) {
    const browser = new Browser();
    const page = await browser.open(authorizeUrl);
    return leftFor(await browser.open(`${page.url}/abort`));
  }

  /** Refuses, and follows the redirect. Gives the callback's page. */
  async deny(authorizeUrl) {
    return new Browser().open(await this.refuse(authorizeUrl));
  }

  async approveDevice(userCode, { login = 'work' } = {}) {
    const browser = new Browser();
    const page = await logIn(browser, await browser.submit(await this.#enterCode(browser, userCode)), login);
    if (!page.html?.includes('Sign-in Success')) throw new Error(`The device was not approved:\n${page.html}`);
  }

  async denyDevice(userCode) {
    const browser = new Browser();
    await browser.submit(await this.#enterCode(browser, userCode), { abort: 'yes' });
  }

  async #enterCode(browser, userCode) {
    return browser.submit(await browser.open(`${this.url}/device`), { user_code: userCode });
  }

  /** An access token made on the server, as a provider's settings page makes a personal one. */
  async personalToken(login = 'work') {
    const scope = 'openid email';
    const grant = new this.provider.Grant({ accountId: login, clientId: PUBLIC_CLIENT.id });
    grant.addOIDCScope(scope);
    const client = await this.provider.Client.find(PUBLIC_CLIENT.id);
    return new this.provider.AccessToken({ accountId: login, client, grantId: await grant.save(), scope }).save();
  }

  /** Whether the server takes this access token now, be it a user's or a client's own. */
  async accepts(token) {
    const reply = await fetch(`${this.url}/me`, { headers: { authorization: `Bearer ${token}` } });
    await reply.arrayBuffer();
    return reply.ok || Boolean(await this.provider.ClientCredentials.find(token));
  }

  /** Ends every user's grant, as removing the app in the provider's settings does. */
  async revokeAll() {
    const { AccessToken, RefreshToken, Grant } = this.provider;
    for (const id of this.#grantIds) {
      await Promise.all([AccessToken.revokeByGrantId(id), RefreshToken.revokeByGrantId(id), Grant.adapter.destroy(id)]);
    }
  }
}

async function logIn(browser, loginPage, login) {
  return browser.submit(await browser.submit(loginPage, { login, password: 'any' }));
}

function leftFor(page) {
  if (!page.leftFor) throw new Error(`Expected a redirect to the app, and got ${page.url}:\n${page.html}`);
  return page.leftFor;
}
