//! Who may do what: keys, users and the audit log.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::Secret;

/// With the ability to act for users: the app's own id for one, percent-encoded.
pub const USER_HEADER: &str = "lanyard-user";
/// The app's own grouping of its users. It never selects one of Lanyard's organisations.
pub const APP_ORGANIZATION_HEADER: &str = "lanyard-user-organization";
/// Marks a proxied reply as the provider's own.
pub const UPSTREAM_HEADER: &str = "lanyard-upstream";
/// Marks a request as the desktop window's, whose own reading on the socket is not audited.
pub const WINDOW_HEADER: &str = "lanyard-window";
pub const MAX_PROXY_BODY_BYTES: usize = 8 << 20;

crate::word_enum! {
    /// What a key allows. It never allows more than its user may do.
    Ability {
        /// See accounts and their status.
        Status = "status",
        /// Read synced items.
        Items = "items",
        /// `GET` and `HEAD` through the proxy.
        ProxyRead = "proxy-read",
        /// Every other method through the proxy.
        ProxyWrite = "proxy-write",
        /// Get the access token.
        Token = "token",
        /// Get the refresh token. Whoever spends it breaks Lanyard's own.
        RefreshToken = "refresh-token",
        /// Connect, change, refresh, sync and disconnect accounts.
        Manage = "manage",
        /// Keep tokens for an app's own users, and name one in a request.
        ActForUsers = "act-for-users",
        /// Make and revoke keys, read the audit log, and manage users.
        Administer = "administer",
    }
}

impl Ability {
    /// What a person's own device gets.
    pub const OF_A_DEVICE: &[Self] =
        &[Self::Status, Self::Items, Self::ProxyRead, Self::ProxyWrite, Self::Token, Self::Manage, Self::Administer];
}

crate::word_enum! {
    /// In rising order of power.
    Role {
        Member = "member",
        Admin = "admin",
        Owner = "owner",
    }
}

crate::word_enum! {
    KeyKind {
        Grant = "grant",
        Device = "device",
        /// A one-time code that has not been used yet.
        Pairing = "pairing",
    }
}

/// An API key, without the key itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct ApiKey {
    pub id: String,
    pub name: String,
    pub kind: KeyKind,
    pub user: String,
    pub abilities: Vec<Ability>,
    /// Null for all that its user may use.
    pub accounts: Option<Vec<String>>,
    pub created_at: Timestamp,
    pub expires_at: Option<Timestamp>,
    pub last_used_at: Option<Timestamp>,
}

/// The body of `POST /api/grants`. It names `accounts` or sets `allAccounts`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
pub struct NewGrant {
    pub name: String,
    pub abilities: Vec<Ability>,
    pub accounts: Vec<String>,
    pub all_accounts: bool,
    /// The default is 90 days; 0 is never.
    #[ts(optional)]
    pub expires_in_seconds: Option<u32>,
    /// For an admin who lets a new teammate in.
    #[ts(optional)]
    pub user: Option<String>,
}

/// The one time that a key is shown.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
pub struct IssuedKey {
    pub key: Secret,
    pub grant: ApiKey,
    /// For a new grant: where a program uses it. Null while the API is not on TCP.
    #[serde(default)]
    pub url: Option<String>,
    /// The SHA-256 of the certificate at an https `url`.
    #[serde(default)]
    pub fingerprint: Option<String>,
}

/// The body of `POST /api/pairings`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default)]
#[ts(optional_fields)]
pub struct NewPairing {
    /// The name or address by which the other device reaches this one.
    pub host: Option<String>,
    pub user: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Pairing {
    /// `lanyard://HOST:PORT/ONE-TIME-KEY/FINGERPRINT`.
    pub code: Secret,
    /// The SHA-256 of the daemon's certificate, in hex.
    pub fingerprint: String,
    pub expires_at: Timestamp,
}

/// The body of `POST /api/pairings/redeem`, whose bearer is the one-time key.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
pub struct NewDevice {
    pub name: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct User {
    pub name: String,
    pub role: Role,
    /// How many personal accounts they have. Ignored when posted.
    #[serde(default)]
    pub accounts: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
pub struct RoleChange {
    pub role: Role,
}

/// What deleting a user or an organisation did.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
pub struct Removal {
    pub accounts: u64,
    /// One for each grant or hosted account that may still stand.
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct Organization {
    pub name: String,
    /// Its owner's name.
    pub owner: String,
}

crate::word_enum! {
    AuditOutcome {
        Done = "done",
        Failed = "failed",
        Refused = "refused",
        /// The caller left before the answer, so it may or may not have been done.
        Interrupted = "interrupted",
    }
}

/// Like uses within half a minute are one entry.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct AuditEntry {
    /// The first of them.
    pub at: Timestamp,
    pub user: String,
    /// The key's name; null for the owner on the socket.
    pub key: Option<String>,
    /// Null for an action on no single account.
    pub account: Option<String>,
    /// The route's operation, such as `getToken`.
    pub action: String,
    pub allowed: bool,
    pub count: u64,
    /// Null in an entry from before outcomes were kept.
    #[serde(default)]
    pub outcome: Option<AuditOutcome>,
    /// The key or user that was acted on.
    #[serde(default)]
    pub about: Option<String>,
    /// The action in words.
    #[serde(default)]
    pub description: String,
}

/// The query of `GET /api/audit`. Entries come newest first.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default)]
#[ts(optional_fields)]
pub struct AuditQuery {
    pub account: Option<String>,
    pub key: Option<String>,
    pub limit: Option<u32>,
}

/// The query of `GET /api/credential`: a token for a program that will send it to `origin`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct CredentialQuery {
    /// Such as `https://github.com`.
    pub origin: String,
    /// Needed when several accounts are at that origin.
    pub account: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct RefreshToken {
    pub refresh_token: Option<Secret>,
}
