// Generated from crates/protocol by `make types`. Do not edit.

/**
 * What a key allows. It never allows more than its user may do.
 */
export type Ability = "status" | "items" | "proxy-read" | "proxy-write" | "token" | "refresh-token" | "manage" | "act-for-users" | "administer";

/**
 * An account as lists show it. It holds no secret.
 */
export type Account = { 
/**
 * It stays when the account is renamed.
 */
id: string, 
/**
 * The user whose personal account it is; null for one of the organisation's own.
 */
owner: string | null, name: string, provider: string, providerName: string, 
/**
 * The provider's own id for this account.
 */
accountId: string, 
/**
 * Who it is: an email address or a login.
 */
label: string | null, status: AccountStatus, condition: Condition | null, 
/**
 * How it was last signed in; null for tokens that were added or imported.
 */
method: SignInMethod | null, 
/**
 * What its access token is.
 */
secretKind: SecretKind, sandbox: boolean, hasAccessToken: boolean, hasRefreshToken: boolean, hasClientSecret: boolean, scopes: Array<string>, 
/**
 * The granted scopes, in plain words.
 */
permissions: Array<Permission>, 
/**
 * False when its token may be able to do more than those say.
 */
permissionsComplete: boolean, expiresAt: string | null, refreshExpiresAt: string | null, nextRefreshAt: string | null, lastRefreshAt: string | null, lastUsedAt: string | null, refreshCount: number, 
/**
 * Its sign-in runs out within days, and cannot be refreshed.
 */
endsSoon: boolean, 
/**
 * The provider keeps refusing its refresh token without saying why, so a new sign-in may help.
 */
mayNeedSignIn: boolean, 
/**
 * Whether its provider has anything to sync.
 */
canSync: boolean, syncing: boolean, syncProgress: SyncProgress | null, 
/**
 * Set while its newest items are here, and older ones are still being fetched.
 */
backfill: Backfill | null, 
/**
 * What its last sync could not get, and why.
 */
syncWarnings: Array<string>, 
/**
 * As in force: the account's own, or else the default. Null when it syncs only on request.
 */
syncIntervalSeconds: number | null, historyDays: number, lastSyncAt: string | null, 
/**
 * Null for an account that syncs nothing.
 */
freshness: Freshness | null, 
/**
 * Its token has run out and could not be renewed, so programs get none for now.
 */
lacksToken: boolean, nextSyncAt: string | null, itemCount: number, 
/**
 * Its share of the mirror's file. Null while that cannot be read.
 */
sizeBytes: number | null, 
/**
 * All that it can sync. Those of a group are known after a sync.
 */
parts: Array<Part>, 
/**
 * What it would sync too, after a sign-in with one more scope.
 */
extras: Array<Extra>, sync: PartChoice, 
/**
 * The cause and the next step.
 */
lastError: string | null, metadata: { [key in string]: JsonValue }, grantedAt: string, createdAt: string, hosting?: Hosting, };

/**
 * The body of `POST /api/accounts/{name}/settings`. What it leaves out stays; 0 means the default.
 */
export type AccountChange = { name?: string, syncIntervalSeconds?: number, historyDays?: number, };

export type AccountPatch = { status?: AccountStatus, 
/**
 * Merged into what is stored; a null removes its field.
 */
metadata?: { [key in string]: JsonValue }, };

export type AccountStatus = "active" | "inactive" | "expired" | "revoked" | "error" | "disconnected" | "suspended" | "deleted";

/**
 * One sign-in, refresh, sync or change of status. A failure that repeats is listed once.
 */
export type Activity = { kind: ActivityKind, 
/**
 * When it ended.
 */
at: string, error: string | null, 
/**
 * For a sync that succeeded.
 */
report: SyncReport | null, };

export type ActivityKind = "signIn" | "refresh" | "sync" | "ended" | "pause" | "resume" | "disconnect";

export type AddedSubscriptions = { 
/**
 * That of the first.
 */
url: string, 
/**
 * What to do at the provider, for one that is made by hand.
 */
instructions: string | null, subscriptions: Array<Subscription>, };

/**
 * The body of `POST /api/discover`.
 */
export type AddressQuery = { 
/**
 * An email address or a link. The link of a calendar's feed is a secret, and no reply repeats it.
 */
address: Secret, };

/**
 * An event or an open task on one day. An event that spans days has an entry on each.
 */
export type AgendaEntry = { day: string, 
/**
 * It has no time of day, or it fills this day.
 */
allDay: boolean, 
/**
 * A task that was due before today. It is listed under today.
 */
overdue: boolean, 
/**
 * Set where its account is no longer followed, so that it may have changed since this time.
 */
staleSince: string | null, account: string, provider: string, collection: string, kind: string, externalId: string, title: string, 
/**
 * Always http or https.
 */
url: string | null, state: string | null, author: string | null, 
/**
 * Where it lives: a repository, calendar, project or channel.
 */
container: string | null, createdAt: string | null, updatedAt: string | null, 
/**
 * An event's start, and its exclusive end.
 */
startsAt: Moment | null, endsAt: Moment | null, dueAt: Moment | null, 
/**
 * Completed, cancelled or declined.
 */
done: boolean, 
/**
 * What only this kind has, such as labels.
 */
fields: { [key in string]: JsonValue }, };

/**
 * The query of `GET /api/agenda`.
 */
export type AgendaQuery = { 
/**
 * The first day. The default is today.
 */
date?: string, days?: number, 
/**
 * An IANA name, an offset or a POSIX rule. The default is the daemon's.
 */
timeZone?: string, account?: string, };

/**
 * The `error` of a reply whose `ok` is false. The message names the cause and the next step.
 */
export type ApiError = { code: ErrorCode, message: string, };

/**
 * An API key, without the key itself.
 */
export type ApiKey = { id: string, name: string, kind: KeyKind, user: string, abilities: Array<Ability>, 
/**
 * Null for all that its user may use.
 */
accounts: Array<string> | null, createdAt: string, expiresAt: string | null, lastUsedAt: string | null, };

export type ApiSettings = { 
/**
 * An address and a port; null for off.
 */
listen: string | null, 
/**
 * Where a program with a key reaches it; null while nothing listens. Ignored when posted.
 */
url: string | null, };

/**
 * Like uses within half a minute are one entry.
 */
export type AuditEntry = { 
/**
 * The first of them.
 */
at: string, user: string, 
/**
 * The key's name; null for the owner on the socket.
 */
key: string | null, 
/**
 * Null for an action on no single account.
 */
account: string | null, 
/**
 * The route's operation, such as `getToken`.
 */
action: string, allowed: boolean, count: number, 
/**
 * Null in an entry from before outcomes were kept.
 */
outcome: AuditOutcome | null, 
/**
 * The key or user that was acted on.
 */
about: string | null, 
/**
 * The action in words.
 */
description: string, };

export type AuditOutcome = "done" | "failed" | "refused" | "interrupted";

/**
 * The query of `GET /api/audit`. Entries come newest first.
 */
export type AuditQuery = { account?: string, key?: string, limit?: number, };

/**
 * How much of an account's history is here.
 */
export type Backfill = { 
/**
 * All that is newer is here.
 */
since: string, 
/**
 * An estimate, where one can be made.
 */
secondsLeft: number | null, 
/**
 * Both, as a sentence.
 */
summary: string, };

export type BackupRequest = { path: string, passphrase: Secret, overwrite: boolean, 
/**
 * Pause every account here, so that the tokens in the file stay the live ones.
 */
pause: boolean, };

export type CellProblem = { 
/**
 * As a spreadsheet numbers it.
 */
row: number, 
/**
 * Its letter and its heading.
 */
column: string, problem: string, };

/**
 * One finding of `GET /api/doctor`.
 */
export type Check = { name: string, verdict: Verdict, detail: string, remedy: string | null, };

/**
 * The body of `POST /api/accounts/{name}/parts`.
 */
export type ChooseParts = { 
/**
 * The ids or labels of parts, or `all`, or `none`.
 */
sync: Array<string>, };

/**
 * A passing trouble, shown beside the status. It never changes the status.
 */
export type Condition = "offline" | "throttled";

export type Content = "mail" | "calendar";

/**
 * What a webhook event calls for.
 */
export type Cue = "sync" | "relist" | "renew";

/**
 * The reply to `GET /api/health`. It is answered whatever state the vault is in.
 */
export type DaemonInfo = { version: string, protocol: number, pid: number, };

export type Disconnect = { 
/**
 * Also delete the account and its synced data.
 */
purge: boolean, };

export type Disconnected = { name: string, purged: boolean, revocation: Revocation, 
/**
 * What the user can do when the grant still stands at the provider.
 */
note: string | null, };

/**
 * What was found. Nothing has been signed in to: each account is connected with `POST /api/sign-ins`.
 */
export type Discovery = { 
/**
 * The email address as it was understood, or a link's host.
 */
address: string, 
/**
 * Who runs it, if that is a provider whom Lanyard knows.
 */
providerName: string | null, 
/**
 * The easiest first.
 */
ways: Array<Way>, 
/**
 * What cannot be connected or was not found, and why.
 */
notes: Array<string>, };

export type EmailSettings = { host: string, port: number | null, security: MailSecurity | null, username: string | null, to: string, from: string | null, };

/**
 * Of two that apply, the later one says more.
 */
export type EmploymentStatus = "fullTime" | "partTime" | "contractor" | "inactive";

/**
 * What went wrong, for programs. Codes are only ever added.
 */
export type ErrorCode = "invalid_request" | "unauthorized" | "forbidden" | "rate_limited" | "timeout" | "not_found" | "conflict" | "too_large" | "paused" | "sign_in_needed" | "sign_in_failed" | "vault_locked" | "provider_unreachable" | "provider_setup" | "sync_failed" | "service_refused" | "storage" | "daemon_unreachable" | "internal";

/**
 * One `data:` line of `GET /api/events`. A client skips types that it does not know.
 */
export type Event = { "type": "reload" } | { "type": "statusChanged", status: Status, } | { "type": "accountChanged", account: Account, } | { "type": "accountRemoved", name: string, } | { "type": "itemsChanged", account: string, } | { "type": "signInChanged", signIn: SignIn, } | { "type": "logged", entry: LogEntry, } | { "type": "webhooksChanged", account: string, } | { "type": "peopleChanged" } | { "type": "servicesChanged" } | { "type": "reconnectRequested", account: string, };

export type Extra = { label: string, scope: string, };

export type Field = { name: string, label: string, help: string, example: string, 
/**
 * A regular expression for the whole value, valid in Rust and JavaScript.
 */
pattern: string, 
/**
 * The methods that ask for it; empty for all.
 */
methods: Array<SignInMethod>, kind: FieldKind, optional: boolean, };

export type FieldKind = "text" | "url" | "secret" | "lines" | "secretLines" | "switch";

/**
 * An account that a sign-in would add.
 */
export type FoundAccount = { provider: string, 
/**
 * A name for it that is free.
 */
name: string, 
/**
 * Empty for a provider of other things, such as GitHub.
 */
brings: Array<Content>, 
/**
 * The provider's fields, as far as they are known.
 */
fields: { [key in string]: string }, 
/**
 * Where the password would go. Null when none is sent, or when the user must type the server.
 */
server: FoundServer | null, };

export type FoundServer = { 
/**
 * In ASCII, so that no other name can look like it.
 */
host: string, source: ServerSource, 
/**
 * How it was found, in a sentence.
 */
explanation: string, 
/**
 * It is outside the address's domain, and only DNS, which can be forged, leads to it.
 */
doubtful: boolean, 
/**
 * Its provider shows a password in groups. The spaces between them are to be left out.
 */
passwordHasNoSpaces: boolean, };

/**
 * How far an account's synced items can be relied on.
 */
export type Freshness = "current" | "loading" | "stale" | "unread";

/**
 * The one thing that the tray icon shows.
 */
export type Health = "fine" | "syncing" | "offline" | "attention" | "locked";

/**
 * The reply to `GET /api/accounts/{name}/history`.
 */
export type History = { 
/**
 * Newest first.
 */
activity: Array<Activity>, 
/**
 * The synced items, by kind.
 */
counts: { [key in string]: number }, };

/**
 * What only an account on a self-hosted service has.
 */
export type Hosting = { 
/**
 * How to connect to it.
 */
instructions: Array<Instruction>, 
/**
 * The status that Lanyard is still trying to bring about.
 */
pending: AccountStatus | null, 
/**
 * Its user did not suspend it, so only an admin can resume or delete it.
 */
needsAdmin: boolean, };

/**
 * Either an identifier to check, or an email address to suggest one from.
 */
export type IdentifierQuery = { identifier?: string, email?: string, };

export type IdentifierVerdict = { 
/**
 * As the service would spell it.
 */
identifier: string, available: boolean, };

export type ImportColumn = { 
/**
 * Its letter and its heading.
 */
column: string, 
/**
 * In words. Null for a column that is ignored.
 */
usedAs: string | null, };

export type ImportReport = { 
/**
 * False after a dry run, and when bad rows stopped the import. The fates are then what would be.
 */
imported: boolean, rows: Array<ImportRow>, 
/**
 * Stands for the file's content and these fates.
 */
preview: string, warnings: Array<string>, };

/**
 * The body of `POST /api/import`. It has a `path` or the file's text as `content`.
 */
export type ImportRequest = { path?: string, content?: Secret, 
/**
 * The key that the source encrypted its tokens with.
 */
key?: Secret, dryRun: boolean, 
/**
 * Import the good rows even when there are bad ones.
 */
skipBad: boolean, 
/**
 * The `preview` of a dry run. Nothing is imported unless the file and its outcome are still those.
 */
previewed?: string, };

export type ImportRow = { 
/**
 * Counted from 1, without the header.
 */
row: number, 
/**
 * The line of the file on which it starts.
 */
line: number, fate: RowFate, name: string | null, provider: string | null, status: AccountStatus | null, 
/**
 * Whose tokens the row holds, where it says.
 */
label: string | null, 
/**
 * Whose login it takes the place of.
 */
replaces: string | null, 
/**
 * Why it is bad.
 */
problem: string | null, };

export type Instruction = { label: string, value: string, };

/**
 * The one time that a key is shown.
 */
export type IssuedKey = { key: Secret, grant: ApiKey, 
/**
 * For a new grant: where a program uses it. Null while the API is not on TCP.
 */
url: string | null, 
/**
 * The SHA-256 of the certificate at an https `url`.
 */
fingerprint: string | null, };

/**
 * One synced thing: an issue, an event, a mail header. Its text comes from outside.
 */
export type Item = { account: string, provider: string, collection: string, kind: string, externalId: string, title: string, 
/**
 * Always http or https.
 */
url: string | null, state: string | null, author: string | null, 
/**
 * Where it lives: a repository, calendar, project or channel.
 */
container: string | null, createdAt: string | null, updatedAt: string | null, 
/**
 * An event's start, and its exclusive end.
 */
startsAt: Moment | null, endsAt: Moment | null, dueAt: Moment | null, 
/**
 * Completed, cancelled or declined.
 */
done: boolean, 
/**
 * What only this kind has, such as labels.
 */
fields: { [key in string]: JsonValue }, };

export type ItemPage = { items: Array<Item>, 
/**
 * Null on the last page.
 */
next: string | null, };

/**
 * The query of `GET /api/items`. Items come newest first.
 */
export type ItemQuery = { account?: string, kind?: string, 
/**
 * Words to search for, as typed.
 */
q?: string, limit?: number, 
/**
 * The `next` of the page before.
 */
after?: string, };

export type JsonValue = number | string | boolean | Array<JsonValue> | { [key in string]: JsonValue } | null;

export type KeyKind = "grant" | "device" | "pairing";

/**
 * Where the master key comes from.
 */
export type KeySource = "keychain" | "environment" | "file" | "passphrase";

/**
 * One request to a provider and its response, without secrets.
 */
export type LogEntry = { at: string, provider: string, 
/**
 * Null during a first sign-in.
 */
account: string | null, 
/**
 * Such as `refresh`, `sync` or `sign-in`.
 */
purpose: string, method: string, url: string, 
/**
 * The names in the request's body, and the values that are known to be harmless.
 */
sent: string, 
/**
 * Null when no response came, and for IMAP.
 */
status: number | null, 
/**
 * The same outline of the response, or why there was none.
 */
received: string, failed: boolean, durationMs: number, 
/**
 * How far the local clock was ahead of the provider's.
 */
clockAheadSeconds: number | null, };

/**
 * The query of `GET /api/logs`. Entries come newest first.
 */
export type LogQuery = { account?: string, provider?: string, failed?: boolean, limit?: number, };

/**
 * The body of `POST /api/alerts/password`. Null erases the stored one.
 */
export type MailPassword = { password: Secret | null, };

export type MailSecurity = "starttls" | "tls" | "none";

export type Meeting = { title: string, account: string, url: string | null, startsAt: string, endsAt: string, 
/**
 * One for each currency. They are never added together.
 */
costs: Array<Money>, 
/**
 * The email addresses of those whose rates are in the cost.
 */
counted: Array<string>, 
/**
 * Of those who are in the directory, with no known rate.
 */
unknownRate: Array<string>, 
/**
 * Of those who are not in the directory.
 */
unmatched: Array<string>, };

export type MeetingCosts = { from: string, to: string, 
/**
 * In order of time.
 */
meetings: Array<Meeting>, weeks: Array<WeekCost>, totals: Array<Money>, 
/**
 * The first and last day that every calendar holds in full. Null while no calendar has an event.
 */
syncedFrom: string | null, syncedTo: string | null, };

/**
 * The query of `GET /api/meetings`.
 */
export type MeetingQuery = { 
/**
 * The first day. The default is the Monday three weeks before this week's.
 */
from?: string, 
/**
 * The last day. The default is this week's Sunday.
 */
to?: string, timeZone?: string, };

/**
 * One way to sign in, and what the user must bring to it.
 */
export type MethodGuide = { method: SignInMethod, 
/**
 * Where to make the token or register the app.
 */
steps: Array<SetupStep>, 
/**
 * False when a client id is preset, was given at an earlier sign-in, or comes from the server itself.
 */
needsClientId: boolean, 
/**
 * False when none is used, or the vault holds one that a new account may use.
 */
needsClientSecret: boolean, 
/**
 * What to register with the provider, for the browser method. Null where the user registers nothing.
 */
redirectUri: string | null, 
/**
 * What the `token` method asks for.
 */
secretKind: SecretKind, 
/**
 * For a user who needs a client id: a message that asks their administrator for one.
 */
adminRequest?: string, };

/**
 * Its reply.
 */
export type MirrorChange = { mirror: MirrorStatus, warnings: Array<string>, };

/**
 * The body of `POST /api/mirror/encryption`.
 */
export type MirrorEncryption = { encrypted: boolean, };

/**
 * The file of synced items.
 */
export type MirrorStatus = { encrypted: boolean, 
/**
 * Nobody has yet said whether to encrypt it.
 */
undecided: boolean, sizeBytes: number, 
/**
 * When it was last found damaged or missing, and synced again.
 */
lostAt: string | null, };

/**
 * An instant (RFC 3339), or a whole day (`2026-03-09`) that is the same date in every time zone.
 */
export type Moment = string | string;

export type Money = { cents: number, currency: string, };

/**
 * The body of `POST /api/vault/source`: where a new master key is to be kept.
 */
export type MoveKey = { 
/**
 * Any but `environment`.
 */
source: KeySource, passphrase?: Secret, 
/**
 * An absolute path. A file that is there is used as it is; else one is made.
 */
keyFile?: string, };

export type NetworkSettings = { 
/**
 * It is given back without its password. Posted like that, it keeps the password.
 */
proxy: string | null, noProxy: string | null, 
/**
 * The path of a certificate to trust besides the system's.
 */
caCertificate: string | null, };

/**
 * The body of `POST /api/grants`. It names `accounts` or sets `allAccounts`.
 */
export type NewGrant = { name: string, abilities: Array<Ability>, accounts: Array<string>, allAccounts: boolean, 
/**
 * The default is 90 days; 0 is never.
 */
expiresInSeconds?: number, 
/**
 * For an admin who lets a new teammate in.
 */
user?: string, };

/**
 * The body of `POST /api/pairings`.
 */
export type NewPairing = { 
/**
 * The name or address by which the other device reaches this one.
 */
host?: string, user?: string, };

/**
 * The body of `POST /api/providers`, which writes a new manifest. It never replaces one.
 */
export type NewProvider = { 
/**
 * Its id is made from this.
 */
name: string, 
/**
 * A built-in provider's id, for a company's own server of it.
 */
extends?: string, issuer?: string, authorizeUrl?: string, tokenUrl?: string, deviceUrl?: string, revokeUrl?: string, clientId?: string, 
/**
 * The client has a secret, which is asked for at sign-in.
 */
confidential?: boolean, scopes?: Array<string>, apiBaseUrl?: string, };

/**
 * The body of `POST /api/accounts/{name}/subscriptions`. With nothing in it, Lanyard subscribes
 * to all that it can.
 */
export type NewSubscription = { 
/**
 * For a hook that the user makes at the provider.
 */
secret?: Secret, 
/**
 * Something to watch that Lanyard does not pick by itself, such as a repository.
 */
target?: string, 
/**
 * The id of a hook that was made by hand, which takes `secret` and keeps its URL.
 */
replace?: string, };

export type OnConflict = "replace" | "ask" | "keepBoth";

/**
 * Something that an admin can ask of a service.
 */
export type Operation = { name: string, label: string, inputs: Array<Field>, 
/**
 * The fields of the result's rows, in the order to show them.
 */
columns: Array<string>, };

export type Pairing = { 
/**
 * `lanyard://HOST:PORT/ONE-TIME-KEY/FINGERPRINT`.
 */
code: Secret, 
/**
 * The SHA-256 of the daemon's certificate, in hex.
 */
fingerprint: string, expiresAt: string, };

/**
 * Something of an account that can be synced or left alone: its mail, or one calendar.
 */
export type Part = { 
/**
 * `mail`. One of a group has the group's id before a slash: `calendar/primary`.
 */
id: string, label: string, 
/**
 * For a group: all of it is synced, also what is added to it later.
 */
on: boolean, 
/**
 * It is synced only when it is chosen by its own id, as for a calendar that its owner does not show.
 */
optIn: boolean, 
/**
 * Those that a sign-in asks for only for this part.
 */
scopes: Array<string>, 
/**
 * The account's sign-in was made without them.
 */
needsSignIn: boolean, };

/**
 * The ids of the parts that an account syncs; null for all, also for those that it gains later.
 */
export type PartChoice = Array<string> | null;

/**
 * The body of `POST /api/sign-ins/{id}/redirect`: the address that the browser ended at.
 */
export type PastedRedirect = { url: Secret, };

export type People = { people: Array<Person>, 
/**
 * How many match, on all pages.
 */
total: number, 
/**
 * The distinct values in the whole directory, to filter by. Only the first page has them.
 */
roles: Array<string>, departments: Array<string>, showsRates: boolean, };

/**
 * The body of `POST /api/people/import`: a CSV, TSV or xlsx file.
 */
export type PeopleImport = { 
/**
 * The file's bytes in base64.
 */
content?: Secret, 
/**
 * In its place, for the owner on the socket: an absolute path.
 */
path?: string, 
/**
 * For amounts that name none. The default is the config's.
 */
currency?: string, 
/**
 * Of a text file, such as `windows-1251`. The default is to detect it.
 */
encoding?: string, dryRun: boolean, 
/**
 * A dry run's `previewId`. The import is refused as a `conflict` if the file or its effect has changed since.
 */
previewed?: string, };

export type PeopleImportReport = { 
/**
 * False after a dry run, and while there is any problem. The counts are then what would be.
 */
imported: boolean, created: number, updated: number, 
/**
 * Those who were the same already, or whom an HR system has the say over.
 */
unchanged: number, 
/**
 * The first rows, as they would be stored.
 */
preview: Array<Person>, 
/**
 * The first thousand who are updated, and then the first thousand who are new.
 */
changes: Array<PersonChange>, columns: Array<ImportColumn>, 
/**
 * Stands for this file and what it changes.
 */
previewId: string, 
/**
 * The first hundred.
 */
problems: Array<CellProblem>, problemCount: number, warnings: Array<string>, };

/**
 * The query of `GET /api/people`. People come by name.
 */
export type PeopleQuery = { 
/**
 * Part of a name or an email address, or their words in any order, whatever the case and accents.
 */
q?: string, role?: string, department?: string, status?: EmploymentStatus, offset?: number, limit?: number, };

export type Permission = { scope: string, 
/**
 * Null for a scope that the manifest does not explain.
 */
description: string | null, };

export type Person = { id: number, name: string, email: string | null, role: string | null, department: string | null, 
/**
 * Null when it is unknown, and for a caller who is not an admin.
 */
hourlyRateCents: number | null, currency: string | null, employmentStatus: EmploymentStatus, 
/**
 * `manual`, `csv`, or an HR system such as `bamboohr` or `finch`.
 */
sourceType: string, 
/**
 * Their id in that HR system.
 */
sourceId: string | null, createdAt: string, updatedAt: string, lastSyncedAt: string | null, };

export type PersonChange = { 
/**
 * Null for someone new.
 */
before: Person | null, after: Person, };

/**
 * The body of `POST /api/people`, which needs all but the last two, and of `PATCH /api/people/{id}`.
 */
export type PersonInput = { name?: string, email?: string, role?: string, department?: string, hourlyRateCents?: number, currency?: string, employmentStatus?: EmploymentStatus, };

/**
 * All that a generic form needs to connect an account.
 */
export type Provider = { id: string, name: string, description: string, 
/**
 * Other names by which people look for it.
 */
aliases: Array<string>, enabled: boolean, 
/**
 * Why it is disabled: file, line and cause.
 */
problem: string | null, 
/**
 * Defined by a file of the user's.
 */
custom: boolean, sandbox: boolean, 
/**
 * A self-hosted service, on which accounts are made rather than connected. See `/api/services`.
 */
hosted: boolean, 
/**
 * The easiest first.
 */
methods: Array<MethodGuide>, 
/**
 * Values that every sign-in needs, such as a shop's name.
 */
fields: Array<Field>, 
/**
 * What a sign-in asks for.
 */
permissions: Array<Permission>, 
/**
 * False when the token may be able to do more than those say.
 */
permissionsComplete: boolean, 
/**
 * What is synced, in plain words. Empty when nothing is.
 */
syncs: Array<string>, 
/**
 * What can be chosen at a sign-in.
 */
parts: Array<Part>, };

/**
 * Those since the last one that was accepted, or since the daemon started.
 */
export type RefusedDeliveries = { count: number, lastAt: string, reason: string, };

/**
 * What deleting a user or an organisation did.
 */
export type Removal = { accounts: number, 
/**
 * One for each grant or hosted account that may still stand.
 */
warnings: Array<string>, };

export type ResetReport = { 
/**
 * How many now need a new sign-in. Their synced items are kept.
 */
accounts: number, 
/**
 * The database as it was, in case the key turns up.
 */
copy: string, };

/**
 * The body of `POST /api/vault/reset`, which gives up a key that is gone for good.
 */
export type ResetRequest = { 
/**
 * Must be true.
 */
confirm: boolean, };

export type RestoreRequest = { path: string, passphrase: Secret, 
/**
 * Needed when the vault holds anything. It is replaced, not merged.
 */
replace: boolean, };

/**
 * What became of the grant at the provider.
 */
export type Revocation = "revoked" | "notPossible" | "shared" | "failed";

/**
 * In rising order of power.
 */
export type Role = "member" | "admin" | "owner";

export type Rotation = { keyVersion: number, 
/**
 * How many were encrypted anew.
 */
secrets: number, masterKeyReplaced: boolean, warnings: Array<string>, };

export type RowFate = "created" | "updated" | "kept" | "bad";

/**
 * A token, passphrase or client secret. It prints as `[redacted]` and is wiped when dropped.
 *
 * It serialises as its text, so it belongs only in types that are meant to carry one.
 */
export type Secret = string;

export type SecretKind = "token" | "password" | "address";

export type ServerSource = "builtIn" | "given" | "autoconfig" | "thunderbirdDatabase" | "mx" | "srv" | "wellKnown";

/**
 * All that a generic form needs to set a service up, and to make an account on it.
 */
export type Service = { id: string, name: string, description: string, 
/**
 * An admin has set it up.
 */
enabled: boolean, 
/**
 * The caller is an admin.
 */
canSetUp: boolean, 
/**
 * What to prepare on the server.
 */
steps: Array<SetupStep>, 
/**
 * What setting it up asks for.
 */
settings: Array<Field>, 
/**
 * The stored settings; a secret's value is null. Empty for all but admins.
 */
values: { [key in string]: string | null }, 
/**
 * What an account asks for. The first is its identifier.
 */
inputs: Array<Field>, 
/**
 * The inputs that can be changed later, through the account's metadata.
 */
changeable: Array<string>, canSuspend: boolean, canReplacePassword: boolean, 
/**
 * What deleting an account does, for the question that precedes it.
 */
removal: string, 
/**
 * Those that the caller can run.
 */
operations: Array<Operation>, warning: string | null, };

/**
 * Text by field name. What is left out keeps its value; null or an empty text clears it.
 */
export type ServiceSetup = { settings: { [key in string]: JsonValue }, };

/**
 * What a client may read and change of `config.toml`: `GET` and `POST /api/settings`.
 */
export type Settings = { syncIntervalSeconds: number, historyDays: number, desktopAlerts: boolean, 
/**
 * 0 for never.
 */
rotateAfterDays: number, 
/**
 * Changing its server or user erases the stored password.
 */
email: EmailSettings | null, 
/**
 * Ignored when posted; `POST /api/alerts/password` sets it.
 */
hasMailPassword: boolean, 
/**
 * Left as it is when it is not posted. Only this computer's owner can change it, on the socket.
 */
network?: NetworkSettings, 
/**
 * Whether alerts go to `email`, which is kept while they do not. Left as it is when it is not posted.
 */
emailAlerts?: boolean, 
/**
 * Posted and guarded like `network`.
 */
api?: ApiSettings, 
/**
 * Posted and guarded like `network`.
 */
webhooks?: WebhookSettings, };

export type SetupStep = { text: string, url: string | null, };

/**
 * A sign-in under way or just ended. The daemon opens no browser for it; the client does.
 */
export type SignIn = { id: string, provider: string, method: SignInMethod, state: SignInState, 
/**
 * The page to open: the consent page, or where to type `userCode`.
 */
url: string | null, userCode: string | null, expiresAt: string, 
/**
 * Set once connected.
 */
account: Account | null, 
/**
 * Set once failed.
 */
error: ApiError | null, 
/**
 * What the user should know now, such as that no refresh token was issued.
 */
warnings: Array<string>, 
/**
 * Where the provider is to send the browser back, if the user must have registered that with the app.
 */
redirectUri: string | null, 
/**
 * Nothing listens there, so the sign-in ends only by pasting the browser's last address.
 */
needsPaste: boolean, 
/**
 * The daemon asks the provider for the outcome, so there is no address to paste.
 */
polled: boolean, 
/**
 * With `ask`: the account that this person already has.
 */
alreadyConnectedAs: string | null, 
/**
 * The token is saved, but the provider has no way to say whether it works.
 */
unchecked: boolean, };

export type SignInMethod = "browser" | "device" | "token" | "clientCredentials";

/**
 * The body of `POST /api/sign-ins`. It names a provider to connect or an account to reconnect.
 */
export type SignInRequest = { provider?: string, account?: string, 
/**
 * The new account's name. The default is the provider's id, numbered when that is taken.
 */
name?: string, 
/**
 * The default is `token` when one is given, else the account's last method, else the first
 * method that needs nothing more from the user.
 */
method?: SignInMethod, 
/**
 * Connect it for the organisation, not as the caller's own.
 */
shared?: boolean, token?: Secret, clientId?: string, clientSecret?: Secret, fields?: { [key in string]: string }, 
/**
 * Asked for on top of the provider's defaults and what the account already has.
 */
scopes?: Array<string>, 
/**
 * The ids or labels of the parts to sync, or `all`, or `none`. The default is what the account had, or all.
 */
sync?: Array<string>, 
/**
 * What to do when the name, or the person, already has an account.
 */
onConflict?: OnConflict, 
/**
 * Have the provider ask who is signing in, also when someone is logged in there.
 */
selectAccount?: boolean, 
/**
 * The client can paste the redirect, so go on even when the callback's port is taken.
 */
canPaste?: boolean, };

export type SignInState = "waiting" | "connected" | "failed";

export type Status = { health: Health, 
/**
 * The health as one short sentence.
 */
summary: string, daemon: DaemonInfo, vault: VaultStatus, mirror: MirrorStatus, accountCount: number, 
/**
 * No account is running, so there is nothing to be well.
 */
isIdle: boolean, 
/**
 * The names of the accounts that need the user.
 */
needsAttention: Array<string>, 
/**
 * Faults in the config and in manifests, each with file, line and cause.
 */
problems: Array<string>, };

export type Subscription = { id: string, account: string, provider: string, 
/**
 * What it watches, such as a calendar; null for one that was made by hand.
 */
target: string | null, url: string, state: SubscriptionState, expiresAt: string | null, lastEventAt: string | null, lastError: string | null, 
/**
 * Nothing listens for its deliveries. One that would be active is then failed.
 */
notListening: boolean, refused: RefusedDeliveries | null, };

export type SubscriptionState = "pending" | "active" | "failed" | "off";

/**
 * The reply to `GET /api/subscriptions`.
 */
export type Subscriptions = { 
/**
 * Null while `[webhooks]` in config.toml is not set.
 */
publicUrl: string | null, subscriptions: Array<Subscription>, };

/**
 * How far a running sync has got.
 */
export type SyncProgress = { items: number, collectionsDone: number, 
/**
 * 0 until they are known.
 */
collections: number, };

/**
 * What one sync did.
 */
export type SyncReport = { 
/**
 * New items, and ones that differ from what was stored.
 */
changed: number, removed: number, 
/**
 * Items that could not be read. The rest were synced.
 */
skipped: number, requests: number, durationMs: number, 
/**
 * The first few reasons for skipping.
 */
warnings: Array<string>, };

/**
 * What a backup or a restore moved.
 */
export type TransferReport = { accounts: number, items: number, 
/**
 * The config and the user's own providers.
 */
files: number, warnings: Array<string>, };

/**
 * The body of `POST /api/vault/unlock`. With nothing in it, the key's usual source is tried again.
 */
export type UnlockRequest = { passphrase?: Secret, 
/**
 * 64 hex digits.
 */
key?: Secret, 
/**
 * An absolute path.
 */
keyFile?: string, };

export type User = { name: string, role: Role, 
/**
 * How many personal accounts they have. Ignored when posted.
 */
accounts: number, };

export type VaultStatus = { locked: boolean, 
/**
 * Why it is locked, and the next step.
 */
reason: string | null, 
/**
 * Null until the vault has a key.
 */
keySource: KeySource | null, 
/**
 * The data key in use, and when it was made. Null while locked.
 */
keyVersion: number | null, keyCreatedAt: string | null, 
/**
 * The key is missing or wrong, or is a passphrase. Otherwise it is only out of reach, and a reset is no cure.
 */
keyMayBeLost: boolean, };

export type Verdict = "pass" | "warn" | "fail";

/**
 * One thing that the user brings, and the accounts that it connects.
 */
export type Way = { kind: WayKind, 
/**
 * Such as "Mail and calendar".
 */
title: string, 
/**
 * Together, the recommended ways connect all that is easy to connect, and nothing twice.
 */
recommended: boolean, 
/**
 * What the provider calls the secret, such as "App password".
 */
secretLabel: string, 
/**
 * What the secret allows, or what else this way takes.
 */
about: string, 
/**
 * How to get the secret.
 */
steps: Array<SetupStep>, 
/**
 * In the order in which to connect them.
 */
accounts: Array<FoundAccount>, };

export type WayKind = "password" | "feed" | "givenFeed" | "provider";

export type WebhookEvent = { id: number, account: string, subscription: string, 
/**
 * The provider's id for it, by which repeats are dropped.
 */
eventId: string, cue: Cue, state: WebhookEventState, attempts: number, receivedAt: string, nextAttemptAt: string | null, error: string | null, };

/**
 * The query of `GET /api/webhook-events`. Events come newest first.
 */
export type WebhookEventQuery = { account?: string, state?: WebhookEventState, limit?: number, };

export type WebhookEventState = "pending" | "processing" | "completed" | "failed";

/**
 * The body of `POST /api/webhook-events/retry`. With nothing in it, every failed event is meant.
 */
export type WebhookRetry = { id?: number, account?: string, };

export type WebhookSettings = { 
/**
 * An address and a port; null for off.
 */
listen: string | null, publicUrl: string | null, };

export type WeekCost = { 
/**
 * Its Monday.
 */
week: string, department: string | null, 
/**
 * Some of its days are not synced, so it may have cost more.
 */
partlySynced: boolean, cents: number, currency: string, };
