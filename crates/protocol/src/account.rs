use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use ts_rs::TS;

use crate::{Part, PartChoice, Permission, Secret, SignInMethod};

crate::word_enum! {
    #[derive(Default)]
    AccountStatus {
        #[default]
        Active = "active",
        /// Paused by the user. The tokens are kept.
        Inactive = "inactive",
        /// The token ran out and cannot be refreshed.
        Expired = "expired",
        /// The provider explicitly rejected the grant.
        Revoked = "revoked",
        /// A set-up fault, or sync keeps failing. It is retried.
        Error = "error",
        /// The tokens are erased. Synced data is kept.
        Disconnected = "disconnected",
        /// Only of an account on a self-hosted service.
        Suspended = "suspended",
        /// Only of an account on a self-hosted service.
        Deleted = "deleted",
    }
}

impl AccountStatus {
    /// The login ended without the user asking for that.
    pub const fn needs_sign_in(self) -> bool {
        matches!(self, Self::Expired | Self::Revoked)
    }

    /// Refreshed and synced in the background.
    pub const fn is_running(self) -> bool {
        matches!(self, Self::Active | Self::Error)
    }
}

crate::word_enum! {
    /// A passing trouble, shown beside the status. It never changes the status.
    Condition {
        Offline = "offline",
        Throttled = "throttled",
    }
}

/// An account as lists show it. It holds no secret.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Account {
    /// It stays when the account is renamed.
    #[serde(default)]
    pub id: String,
    /// The user whose personal account it is; null for one of the organisation's own.
    pub owner: Option<String>,
    pub name: String,
    pub provider: String,
    pub provider_name: String,
    /// The provider's own id for this account.
    pub account_id: String,
    /// Who it is: an email address or a login.
    pub label: Option<String>,
    pub status: AccountStatus,
    pub condition: Option<Condition>,
    /// How it was last signed in; null for tokens that were added or imported.
    pub method: Option<SignInMethod>,
    /// What its access token is.
    #[serde(default)]
    pub secret_kind: crate::SecretKind,
    pub sandbox: bool,
    pub has_access_token: bool,
    pub has_refresh_token: bool,
    #[serde(default)]
    pub has_client_secret: bool,
    pub scopes: Vec<String>,
    /// The granted scopes, in plain words.
    pub permissions: Vec<Permission>,
    /// False when its token may be able to do more than those say.
    #[serde(default)]
    pub permissions_complete: bool,
    pub expires_at: Option<Timestamp>,
    pub refresh_expires_at: Option<Timestamp>,
    pub next_refresh_at: Option<Timestamp>,
    pub last_refresh_at: Option<Timestamp>,
    pub last_used_at: Option<Timestamp>,
    pub refresh_count: u64,
    /// Its sign-in runs out within days, and cannot be refreshed.
    pub ends_soon: bool,
    /// The provider keeps refusing its refresh token without saying why, so a new sign-in may help.
    #[serde(default)]
    pub may_need_sign_in: bool,
    /// Whether its provider has anything to sync.
    pub can_sync: bool,
    pub syncing: bool,
    pub sync_progress: Option<crate::SyncProgress>,
    /// Set while its newest items are here, and older ones are still being fetched.
    #[serde(default)]
    pub backfill: Option<crate::Backfill>,
    /// What its last sync could not get, and why.
    #[serde(default)]
    pub sync_warnings: Vec<String>,
    /// As in force: the account's own, or else the default. Null when it syncs only on request.
    pub sync_interval_seconds: Option<u32>,
    pub history_days: u16,
    pub last_sync_at: Option<Timestamp>,
    /// Null for an account that syncs nothing.
    #[serde(default)]
    pub freshness: Option<crate::Freshness>,
    /// Its token has run out and could not be renewed, so programs get none for now.
    #[serde(default)]
    pub lacks_token: bool,
    pub next_sync_at: Option<Timestamp>,
    pub item_count: u64,
    /// Its share of the mirror's file. Null while that cannot be read.
    #[serde(default)]
    pub size_bytes: Option<u64>,
    /// All that it can sync. Those of a group are known after a sync.
    #[serde(default)]
    pub parts: Vec<Part>,
    /// What it would sync too, after a sign-in with one more scope.
    #[serde(default)]
    pub extras: Vec<crate::Extra>,
    #[serde(default)]
    pub sync: PartChoice,
    /// The cause and the next step.
    pub last_error: Option<String>,
    pub metadata: Map<String, Value>,
    pub granted_at: Timestamp,
    pub created_at: Timestamp,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub hosting: Option<Hosting>,
}

/// The reply to `GET /api/accounts/{name}/token`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct AccessToken {
    /// The account's name, and who it is signed in as.
    pub account: String,
    pub label: Option<String>,
    pub access_token: Secret,
    pub token_type: String,
    pub expires_at: Option<Timestamp>,
    pub scopes: Vec<String>,
}

/// The reply to `POST /api/accounts`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Added {
    pub account: Account,
    /// What else it did to an account that was there, such as renaming or resuming it.
    #[serde(default)]
    pub warnings: Vec<String>,
}

/// The body of `POST /api/accounts`: tokens that were obtained elsewhere.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct AddAccount {
    pub provider: String,
    pub name: String,
    /// JSON text, shaped like a token reply. The daemon reads it as leniently as it reads one.
    pub tokens: Secret,
    /// The organisation's, not the caller's own.
    #[serde(default)]
    pub shared: bool,
}

/// Tokens that were obtained elsewhere, and the parts to sync.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AddAccount")]
pub struct AddAccountWithParts {
    #[serde(flatten)]
    pub account: AddAccount,
    /// The ids or labels of parts, or `all`, or `none`. The default is what the account had, or all.
    pub sync: Option<Vec<String>>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default)]
pub struct Disconnect {
    /// Also delete the account and its synced data.
    pub purge: bool,
}

crate::word_enum! {
    /// What became of the grant at the provider.
    Revocation {
        Revoked = "revoked",
        /// The provider offers no way, or there was no token left.
        NotPossible = "notPossible",
        /// Another account, or the computer that it has moved to, still uses the same grant.
        Shared = "shared",
        Failed = "failed",
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Disconnected {
    pub name: String,
    pub purged: bool,
    pub revocation: Revocation,
    /// What the user can do when the grant still stands at the provider.
    pub note: Option<String>,
}

/// What only an account on a self-hosted service has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Hosting {
    /// How to connect to it.
    pub instructions: Vec<Instruction>,
    /// The status that Lanyard is still trying to bring about.
    pub pending: Option<AccountStatus>,
    /// Its user did not suspend it, so only an admin can resume or delete it.
    pub needs_admin: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct Instruction {
    pub label: String,
    pub value: String,
}
