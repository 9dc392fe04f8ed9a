// A function a route.

import type {
  Account,
  Disconnected,
  ItemPage,
  ItemQuery,
  Provider,
  SignIn,
  SignInRequest,
  Status,
  SyncReport,
} from './protocol.generated';
import { call } from './shell';

const get = <Reply>(route: string, id?: string): Promise<Reply> => call({ method: 'GET', route, id });
const post = <Reply>(route: string, id?: string, body: object = {}): Promise<Reply> =>
  call({ method: 'POST', route, id }, body);

const accountOf = (reply: { account: Account }): Account => reply.account;
const signInOf = (reply: { signIn: SignIn }): SignIn => reply.signIn;

export const api = {
  status: (): Promise<Status> => get('/api/status'),
  providers: async (): Promise<Provider[]> => (await get<{ providers: Provider[] }>('/api/providers')).providers,
  provider: async (id: string): Promise<Provider> =>
    (await get<{ provider: Provider }>('/api/providers/{}', id)).provider,

  accounts: async (): Promise<Account[]> => (await get<{ accounts: Account[] }>('/api/accounts')).accounts,
  sync: async (name: string): Promise<SyncReport> =>
    (await post<{ report: SyncReport }>('/api/accounts/{}/sync', name)).report,
  syncAll: (): Promise<unknown> => post('/api/sync'),
  resume: async (name: string): Promise<Account> => accountOf(await post('/api/accounts/{}/resume', name)),
  refresh: async (name: string): Promise<Account> => accountOf(await post('/api/accounts/{}/refresh', name)),
  disconnect: (name: string, purge: boolean): Promise<Disconnected> =>
    post('/api/accounts/{}/disconnect', name, { purge }),

  items(query: ItemQuery): Promise<ItemPage> {
    const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, `${value}`]]));
    return call({ method: 'GET', route: '/api/items', query: Object.fromEntries(given) });
  },

  startSignIn: async (request: SignInRequest): Promise<SignIn> =>
    signInOf(await post('/api/sign-ins', undefined, request)),
  signIn: async (id: string): Promise<SignIn> => signInOf(await get('/api/sign-ins/{}', id)),
  pasteRedirect: async (id: string, url: string): Promise<SignIn> =>
    signInOf(await post('/api/sign-ins/{}/redirect', id, { url })),
  cancelSignIn: (id: string): Promise<unknown> => call({ method: 'DELETE', route: '/api/sign-ins/{}', id }),

  connectSandbox: async (): Promise<Account> => accountOf(await post('/api/sandbox/connect')),
  revokeSandbox: (): Promise<unknown> => post('/api/sandbox/revoke'),
};
