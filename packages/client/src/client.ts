import type { AccessToken, Account, AccountStatus, AccountTokens, IntegrationAccounts } from './protocol.generated.js';
import { type Connection, LanyardError, checkConnection, send } from './transport.js';

/** One of the app's own users. Only a key with the ability `act-for-users` may name one. */
export interface UserContext {
  userId?: string;
  /** The app's own grouping: the same `userId` under another one is another user. */
  organizationId?: string;
}

export type Tokens = AccessToken & { refreshToken?: string | null };

/** Long enough for a refresh that the provider answers slowly. */
const DEFAULT_TIMEOUT_MS = 90_000;

export class Lanyard {
  readonly #connection: Connection & { timeoutMs?: number };
  readonly #user?: UserContext;

  constructor(connection: Connection & { timeoutMs?: number }, user?: UserContext) {
    checkConnection(connection);
    // Falling back on the key's own accounts would hand them to whoever is not logged in.
    if (user !== undefined && !user.userId) throw new TypeError('The context has no userId. For a single user, pass no context.');
    this.#connection = connection;
    this.#user = user;
  }

  /** The same connection, for one of the app's users; with no context, for the key's own user. */
  forUser(user?: UserContext): Lanyard {
    return new Lanyard(this.#connection, user);
  }

  async list(): Promise<Account[]> {
    return (await this.#call<{ accounts: Account[] }>('GET', ['accounts'])).accounts;
  }

  /** The default account of a provider. */
  async getByProvider(provider: string): Promise<Account | undefined> {
    return (await this.#accountsOf(provider))?.account;
  }

  /** The default first, then the rest. */
  async listByProvider(provider: string): Promise<Account[]> {
    const found = await this.#accountsOf(provider);
    return found ? [found.account, ...found.accounts.filter(({ id }) => id !== found.account.id)] : [];
  }

  /** Stores tokens: in the account that they name, or else in the default one. */
  async upsert(provider: string, tokens: AccountTokens): Promise<Account> {
    return (await this.#call<{ account: Account }>('PUT', ['integrations', provider, 'accounts'], tokens)).account;
  }

  /** `accountId` is an account's `id`, `accountId` or `name`; without it, the default account. */
  async updateStatus(provider: string, status: Exclude<AccountStatus, 'error'>, accountId?: string): Promise<Account> {
    const path = await this.#pathOf(provider, accountId);
    return (await this.#call<{ account: Account }>('PATCH', path, { status })).account;
  }

  /** Erases the tokens and revokes them where the provider allows it. The account and its items stay. */
  disconnect(provider: string, accountId?: string): Promise<Account> {
    return this.updateStatus(provider, 'disconnected', accountId);
  }

  /** Disconnects, and deletes the account with its items. */
  async remove(provider: string, accountId?: string): Promise<void> {
    await this.#call('DELETE', await this.#pathOf(provider, accountId));
  }

  /**
   * A valid access token, refreshed first if need be. For servers only.
   * Asking for the refresh token needs the ability `refresh-token`; spending it ends Lanyard's login.
   */
  async getTokens(provider: string, options: { accountId?: string; withRefreshToken?: boolean } = {}): Promise<Tokens | undefined> {
    if (typeof document !== 'undefined') throw new Error('getTokens is for servers. A token must not reach a web page.');
    const account = options.accountId
      ? (await unlessMissing(this.#call<{ account: Account }>('GET', await this.#pathOf(provider, options.accountId))))?.account
      : await this.getByProvider(provider);
    if (!account) return undefined;
    const { label, accessToken, tokenType, expiresAt, scopes } = await this.#call<AccessToken>('GET', ['accounts', account.name, 'token']);
    const tokens: Tokens = { account: account.name, label, accessToken, tokenType, expiresAt, scopes };
    if (options.withRefreshToken) {
      tokens.refreshToken = (await this.#call<Tokens>('GET', ['accounts', account.name, 'refresh-token'])).refreshToken;
    }
    return tokens;
  }

  #accountsOf(provider: string): Promise<IntegrationAccounts | undefined> {
    return unlessMissing(this.#call<IntegrationAccounts>('GET', ['integrations', provider, 'accounts']));
  }

  async #pathOf(provider: string, accountId?: string): Promise<string[]> {
    const path = ['integrations', provider, 'accounts'];
    return [...path, accountId ?? (await this.#call<IntegrationAccounts>('GET', path)).account.id];
  }

  #call<T>(method: string, segments: string[], body?: object): Promise<T> {
    if (segments.some((segment) => /^\.{0,2}$/.test(segment))) throw new TypeError('A provider or account id is empty or only dots.');
    const { key, timeoutMs = DEFAULT_TIMEOUT_MS } = this.#connection;
    const { userId, organizationId } = this.#user ?? {};
    const headers: Record<string, string> = { 'content-type': 'application/json' };
    if (key !== undefined) headers.authorization = `Bearer ${key}`;
    if (userId) headers['lanyard-user'] = encodeURIComponent(userId);
    if (organizationId) headers['lanyard-user-organization'] = encodeURIComponent(organizationId);
    const path = `/api/${segments.map(encodeURIComponent).join('/')}`;
    return send<T>(this.#connection, { method, path, headers, body: body && JSON.stringify(body), signal: AbortSignal.timeout(timeoutMs) });
  }
}

export async function unlessMissing<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof LanyardError && error.code === 'not_found') return undefined;
    throw error;
  }
}
