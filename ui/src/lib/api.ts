// A function a route.

import type {
  Account,
  AccountChange,
  AccountPatch,
  AddedSubscriptions,
  AgendaEntry,
  AgendaQuery,
  ApiKey,
  AuditEntry,
  AuditQuery,
  Disconnected,
  History,
  IdentifierQuery,
  IdentifierVerdict,
  ImportReport,
  ImportRequest,
  ItemPage,
  ItemQuery,
  JsonValue,
  LogEntry,
  LogQuery,
  MeetingCosts,
  MeetingQuery,
  MoveKey,
  NewProvider,
  NewSubscription,
  People,
  PeopleImport,
  PeopleImportReport,
  PeopleQuery,
  Person,
  PersonInput,
  Provider,
  ResetReport,
  RestoreRequest,
  Rotation,
  Service,
  Settings,
  SignIn,
  SignInRequest,
  Status,
  Subscriptions,
  SyncReport,
  TransferReport,
  UnlockRequest,
  User,
  WebhookEvent,
  WebhookEventQuery,
  WebhookRetry,
} from './protocol.generated';
import { call } from './shell';

/** Text by the name of a declared field. */
export type FieldValues = Record<string, string>;
export type ResultRow = Partial<Record<string, JsonValue>>;

const HOSTED_ACCOUNT = '/api/integrations/{}/accounts/{}';

const get = <Reply>(route: string, id?: string): Promise<Reply> => call({ method: 'GET', route, id });
const post = <Reply>(route: string, id?: string, body: object = {}): Promise<Reply> =>
  call({ method: 'POST', route, id }, body);

function find<Reply>(route: string, query: object): Promise<Reply> {
  const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, `${value}`]]));
  return call({ method: 'GET', route, query: Object.fromEntries(given) });
}

const providerOf = (reply: { provider: Provider }): Provider => reply.provider;
const settingsOf = (reply: { settings: Settings }): Settings => reply.settings;
const accountOf = (reply: { account: Account }): Account => reply.account;
const personOf = (reply: { person: Person }): Person => reply.person;
const signInOf = (reply: { signIn: SignIn }): SignIn => reply.signIn;

export const api = {
  status: (): Promise<Status> => get('/api/status'),
  providers: async (): Promise<Provider[]> => (await get<{ providers: Provider[] }>('/api/providers')).providers,
  provider: async (id: string): Promise<Provider> => providerOf(await get('/api/providers/{}', id)),
  addProvider: async (provider: NewProvider): Promise<Provider> =>
    providerOf(await post('/api/providers', undefined, provider)),
  removeProvider: (id: string): Promise<unknown> => call({ method: 'DELETE', route: '/api/providers/{}', id }),

  accounts: async (): Promise<Account[]> => (await get<{ accounts: Account[] }>('/api/accounts')).accounts,
  sync: async (name: string): Promise<SyncReport> =>
    (await post<{ report: SyncReport }>('/api/accounts/{}/sync', name)).report,
  syncAll: (): Promise<unknown> => post('/api/sync'),
  history: (name: string): Promise<History> => get('/api/accounts/{}/history', name),
  changeAccount: async (name: string, change: AccountChange): Promise<Account> =>
    accountOf(await post('/api/accounts/{}/settings', name, change)),
  pause: async (name: string): Promise<Account> => accountOf(await post('/api/accounts/{}/pause', name)),
  resume: async (name: string): Promise<Account> => accountOf(await post('/api/accounts/{}/resume', name)),
  refresh: async (name: string): Promise<Account> => accountOf(await post('/api/accounts/{}/refresh', name)),
  disconnect: (name: string, purge: boolean): Promise<Disconnected> =>
    post('/api/accounts/{}/disconnect', name, { purge }),

  items: (query: ItemQuery): Promise<ItemPage> => find('/api/items', query),
  agenda: async (query: AgendaQuery): Promise<AgendaEntry[]> =>
    (await find<{ entries: AgendaEntry[] }>('/api/agenda', query)).entries,
  logs: async (query: LogQuery): Promise<LogEntry[]> => (await find<{ entries: LogEntry[] }>('/api/logs', query)).entries,

  startSignIn: async (request: SignInRequest): Promise<SignIn> =>
    signInOf(await post('/api/sign-ins', undefined, request)),
  signIn: async (id: string): Promise<SignIn> => signInOf(await get('/api/sign-ins/{}', id)),
  pasteRedirect: async (id: string, url: string): Promise<SignIn> =>
    signInOf(await post('/api/sign-ins/{}/redirect', id, { url })),
  cancelSignIn: (id: string): Promise<unknown> => call({ method: 'DELETE', route: '/api/sign-ins/{}', id }),

  connectSandbox: async (): Promise<Account> => accountOf(await post('/api/sandbox/connect')),
  revokeSandbox: (): Promise<unknown> => post('/api/sandbox/revoke'),

  settings: async (): Promise<Settings> => settingsOf(await get('/api/settings')),
  changeSettings: async (settings: Settings): Promise<Settings> =>
    settingsOf(await post('/api/settings', undefined, settings)),
  setMailPassword: (password: string): Promise<unknown> => post('/api/alerts/password', undefined, { password }),
  sendTestEmail: (): Promise<unknown> => post('/api/alerts/test'),

  grants: async (): Promise<ApiKey[]> => (await get<{ grants: ApiKey[] }>('/api/grants')).grants,
  revokeGrant: (id: string): Promise<unknown> => call({ method: 'DELETE', route: '/api/grants/{}', id }),
  audit: async (query: AuditQuery): Promise<AuditEntry[]> =>
    (await find<{ entries: AuditEntry[] }>('/api/audit', query)).entries,

  subscriptions: (): Promise<Subscriptions> => get('/api/subscriptions'),
  addSubscription: (account: string, wish: NewSubscription): Promise<AddedSubscriptions> =>
    post('/api/accounts/{}/subscriptions', account, wish),
  /** Gives a warning when the provider may still have the hook. */
  removeSubscription: async (id: string, innerId: string): Promise<string | null> =>
    (await call<{ warning: string | null }>({ method: 'DELETE', route: '/api/accounts/{}/subscriptions/{}', id, innerId })).warning,
  webhookEvents: async (query: WebhookEventQuery): Promise<WebhookEvent[]> =>
    (await find<{ events: WebhookEvent[] }>('/api/webhook-events', query)).events,
  retryWebhookEvents: async (which: WebhookRetry): Promise<number> =>
    (await post<{ count: number }>('/api/webhook-events/retry', undefined, which)).count,

  people: (query: PeopleQuery): Promise<People> => find('/api/people', query),
  addPerson: async (input: PersonInput): Promise<Person> => personOf(await post('/api/people', undefined, input)),
  changePerson: async (id: number, input: PersonInput): Promise<Person> =>
    personOf(await call({ method: 'PATCH', route: '/api/people/{}', id: `${id}` }, input)),
  removePerson: (id: number): Promise<unknown> => call({ method: 'DELETE', route: '/api/people/{}', id: `${id}` }),
  importPeople: (request: PeopleImport): Promise<PeopleImportReport> => post('/api/people/import', undefined, request),
  meetingCosts: (query: MeetingQuery): Promise<MeetingCosts> => find('/api/meetings', query),

  users: async (): Promise<User[]> => (await get<{ users: User[] }>('/api/users')).users,
  services: async (): Promise<Service[]> => (await get<{ services: Service[] }>('/api/services')).services,
  setUpService: (id: string, settings: FieldValues): Promise<unknown> =>
    call({ method: 'PUT', route: '/api/services/{}', id }, { settings }),
  removeService: (id: string): Promise<unknown> => call({ method: 'DELETE', route: '/api/services/{}', id }),
  testService: (id: string): Promise<unknown> => post('/api/services/{}/test', id),
  checkIdentifier: (id: string, query: IdentifierQuery): Promise<IdentifierVerdict> => post('/api/services/{}/check', id, query),
  runOperation: async (id: string, innerId: string, inputs: FieldValues): Promise<ResultRow[]> =>
    (await call<{ rows: ResultRow[] }>({ method: 'POST', route: '/api/services/{}/operations/{}', id, innerId }, inputs)).rows,
  hostedAccounts: async (): Promise<Account[]> => (await get<{ accounts: Account[] }>('/api/hosted-accounts')).accounts,
  changeHosted: ({ provider, id }: Account, patch: AccountPatch): Promise<unknown> =>
    call({ method: 'PATCH', route: HOSTED_ACCOUNT, id: provider, innerId: id }, patch),
  deleteHosted: ({ provider, id }: Account): Promise<Disconnected> =>
    call({ method: 'DELETE', route: HOSTED_ACCOUNT, id: provider, innerId: id }),
  forgetHosted: ({ id }: Account): Promise<unknown> => call({ method: 'DELETE', route: '/api/hosted-accounts/{}', id }),

  unlock: (request: UnlockRequest): Promise<unknown> => post('/api/vault/unlock', undefined, request),
  rotateKeys: (): Promise<Rotation> => post('/api/vault/rotate'),
  moveKey: (request: MoveKey): Promise<Rotation> => post('/api/vault/source', undefined, request),
  resetVault: (): Promise<ResetReport> => post('/api/vault/reset', undefined, { confirm: true }),
  restore: (request: RestoreRequest): Promise<TransferReport> => post('/api/restore', undefined, request),
  import: (request: ImportRequest): Promise<ImportReport> => post('/api/import', undefined, request),
};
