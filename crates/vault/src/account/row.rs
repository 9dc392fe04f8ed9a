//! An account's row, and the one statement that changes it.

use jiff::Timestamp;
use lanyard_protocol::{AccountStatus, PartChoice, SignInMethod};
use rusqlite::{Connection, ToSql, params};
use serde_json::{Map, Value};

use crate::db::now;
use crate::{Result, UserRef};

/// Names one account. Only a query within a [`UserRef`] gives one out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AccountKey {
    pub(crate) id: i64,
    pub(crate) scope: UserRef,
}

impl AccountKey {
    pub fn scope(self) -> UserRef {
        self.scope
    }

    /// As clients see it.
    pub fn public_id(self) -> String {
        format!("acc_{}", self.id)
    }
}

/// An account without its secrets. It can be read while the vault is locked.
#[derive(Clone, Debug, PartialEq)]
pub struct AccountRow {
    pub key: AccountKey,
    pub name: String,
    pub provider: String,
    pub provider_account_id: String,
    /// Whether the provider itself named that id.
    pub identified: bool,
    pub label: Option<String>,
    pub method: Option<SignInMethod>,
    pub client_id: Option<String>,
    pub has_client_secret: bool,
    pub has_access_token: bool,
    pub has_refresh_token: bool,
    pub token_type: String,
    pub scopes: Vec<String>,
    pub issued_at: Timestamp,
    pub expires_at: Option<Timestamp>,
    pub refresh_expires_at: Option<Timestamp>,
    pub status: AccountStatus,
    pub last_error: Option<String>,
    pub alerted: Option<String>,
    pub metadata: Map<String, Value>,
    pub granted_at: Timestamp,
    pub last_refresh_at: Option<Timestamp>,
    pub last_used_at: Option<Timestamp>,
    pub last_sync_at: Option<Timestamp>,
    pub created_at: Timestamp,
    pub refresh_count: u64,
    /// As of its last sync. The mirror knows better, when it can be read.
    pub item_count: u64,
    pub generation: i64,
    pub sync_interval_seconds: Option<u32>,
    pub history_days: Option<u16>,
    /// Its user's name; `None` for the organisation's own.
    pub owner: Option<String>,
    /// Rises when the account comes to stand for another person or site.
    pub login: i64,
    /// What its last sign-in asked for, where that is known.
    pub requested_scopes: Option<Vec<String>>,
    /// Its tokens are not from a built-in public service. `None` where that is not known.
    pub own_server: Option<bool>,
    /// Set while its refresh token may be spent with no successor stored.
    pub refresh_sent_at: Option<Timestamp>,
    /// Its login lives on at another computer.
    pub moved: bool,
    pub ended_by: Option<EndedBy>,
    pub sync_parts: PartChoice,
    /// Changes when what was synced for it is no longer its own.
    pub mirror_stamp: String,
    /// Set when Lanyard registered its client itself. Only the providers' code reads it.
    pub registration: Option<Value>,
    /// Its token is another program's.
    pub borrowed: bool,
}

/// An account, as its items name it.
#[derive(Clone, Debug)]
pub(crate) struct ItemOwner {
    pub id: i64,
    pub name: String,
    pub provider: String,
    pub mirror_stamp: String,
}

impl AccountRow {
    /// Whether both are the same person at the same site. After a restore, an equal key does not prove it.
    pub fn is_same_login(&self, other: &Self) -> bool {
        (self.key, self.created_at, self.login) == (other.key, other.created_at, other.login)
            && self.provider == other.provider
    }
}

/// The background work that can fail for an account.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Work {
    Refresh,
    Sync,
}

impl Work {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Refresh => "refresh",
            Self::Sync => "sync",
        }
    }
}

/// An end of a login that may prove to be a mistake.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EndedBy {
    /// Its only token ran out by this computer's clock.
    Clock,
    /// The API, or something in front of it, refused its only token.
    Api,
}

impl EndedBy {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Clock => "clock",
            Self::Api => "api",
        }
    }

    pub(super) fn from_word(word: &str) -> Option<Self> {
        [Self::Clock, Self::Api].into_iter().find(|cause| cause.as_str() == word)
    }
}

/// Runs `UPDATE accounts SET {change}` on one account, if `condition` holds. The values are `?4` on.
pub(crate) fn update(
    connection: &Connection,
    key: AccountKey,
    change: &str,
    condition: &str,
    values: &[&dyn ToSql],
) -> Result<bool> {
    let sql = format!(
        "UPDATE accounts SET updated_at = ?3, {change} WHERE organization_id = ?1 AND id = ?2 AND ({condition})"
    );
    let now = now();
    let values = [params![key.scope.organization, key.id, now], values].concat();
    Ok(connection.prepare_cached(&sql)?.execute(&*values)? == 1)
}

pub(crate) fn clear_failure(connection: &Connection, key: AccountKey, work: Work) -> Result<()> {
    let change = "last_error = NULL, failed_work = NULL, alerted = iif(status = 'error', NULL, alerted),
        status = iif(status = 'error', 'active', status)";
    update(connection, key, change, "failed_work = ?4", params![work.as_str()]).map(drop)
}
