// Generated from crates/protocol by `make types`. Do not edit.

/**
 * The reply to `GET /api/accounts/{name}/token`.
 */
export type AccessToken = { 
/**
 * The account's name, and who it is signed in as.
 */
account: string, label: string | null, accessToken: Secret, tokenType: string, expiresAt: string | null, scopes: Array<string>, };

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

export type AccountPatch = { status?: AccountStatus, 
/**
 * Merged into what is stored; a null removes its field.
 */
metadata?: { [key in string]: JsonValue }, };

export type AccountStatus = "active" | "inactive" | "expired" | "revoked" | "error" | "disconnected" | "suspended" | "deleted";

/**
 * An account from tokens. Names in snake_case are read too.
 */
export type AccountTokens = { accessToken: Secret, refreshToken?: Secret, tokenType?: string, expiresIn?: number, expiresAt?: string, scopes?: Array<string>, 
/**
 * The provider's id for it. Without this or `name`, the caller's default account is meant.
 */
accountId?: string, name?: string, label?: string, 
/**
 * The app that the tokens were issued to, when the manifest does not name it.
 */
clientId?: string, clientSecret?: Secret, metadata?: { [key in string]: JsonValue }, 
/**
 * The organisation's, not the caller's own. For admins.
 */
shared?: boolean, };

/**
 * The `error` of a reply whose `ok` is false. The message names the cause and the next step.
 */
export type ApiError = { code: ErrorCode, message: string, };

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

/**
 * A passing trouble, shown beside the status. It never changes the status.
 */
export type Condition = "offline" | "throttled";

/**
 * What went wrong, for programs. Codes are only ever added.
 */
export type ErrorCode = "invalid_request" | "unauthorized" | "forbidden" | "rate_limited" | "timeout" | "not_found" | "conflict" | "too_large" | "paused" | "sign_in_needed" | "sign_in_failed" | "vault_locked" | "provider_unreachable" | "provider_setup" | "sync_failed" | "service_refused" | "storage" | "daemon_unreachable" | "internal";

export type Extra = { label: string, scope: string, };

/**
 * How far an account's synced items can be relied on.
 */
export type Freshness = "current" | "loading" | "stale" | "unread";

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

export type Instruction = { label: string, value: string, };

export type Integration = { id: string, name: string, description: string, enabled: boolean, };

export type IntegrationAccounts = { 
/**
 * The caller's default: their oldest that works, or else their oldest.
 */
account: Account, accounts: Array<Account>, };

export type JsonValue = number | string | boolean | Array<JsonValue> | { [key in string]: JsonValue } | null;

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

export type Permission = { scope: string, 
/**
 * Null for a scope that the manifest does not explain.
 */
description: string | null, };

/**
 * A token, passphrase or client secret. It prints as `[redacted]` and is wiped when dropped.
 *
 * It serialises as its text, so it belongs only in types that are meant to carry one.
 */
export type Secret = string;

export type SecretKind = "token" | "password" | "address";

export type SignInMethod = "browser" | "device" | "token" | "clientCredentials";

/**
 * How far a running sync has got.
 */
export type SyncProgress = { items: number, collectionsDone: number, 
/**
 * 0 until they are known.
 */
collections: number, };
