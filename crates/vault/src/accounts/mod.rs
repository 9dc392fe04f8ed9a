//! Reading accounts.

mod change;
pub(crate) mod sealed;

use std::sync::{Arc, LazyLock};

pub use change::{EndedBy, Work};
pub(crate) use change::{clear_failure, update};
use jiff::Timestamp;
use lanyard_protocol::{AccountStatus, Secret, SignInMethod};
use rusqlite::{Connection, OptionalExtension, Params, Row, params};
use sealed::{ACCESS, CLIENT, REFRESH, REPLACED, SealedSecrets};
pub use sealed::{ReplacedToken, ReplacedTokens};
use serde_json::{Map, Value};

use crate::database::{Columns, to_json};
use crate::{Result, Scope, Vault, VaultError};

/// Names one account. Only a query within a [`Scope`] gives one out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AccountKey {
    pub(crate) id: i64,
    pub(crate) scope: Scope,
}

impl AccountKey {
    pub fn scope(self) -> Scope {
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
}

impl AccountRow {
    /// Whether both are the same person at the same site. After a restore, an equal key does not prove it.
    pub fn is_same_login(&self, other: &Self) -> bool {
        (self.key, self.created_at, self.login) == (other.key, other.created_at, other.login)
            && self.provider == other.provider
    }
}

/// An account's secrets. Each opens on its own, so that one damaged value does not cost the rest.
#[derive(Debug)]
pub struct Secrets {
    pub access_token: Result<Option<Secret>>,
    pub refresh_token: Result<Option<Secret>>,
    pub client_secret: Result<Option<Secret>>,
    pub replaced: ReplacedTokens,
}

/// A second account of one person has this, and a number, after its id in the database, where ids are unique.
pub(crate) const COPY_MARK: char = '\u{1f}';

static SELECT: LazyLock<String> = LazyLock::new(|| {
    format!(
        "SELECT id, organization_id, user_id, name, provider, provider_account_id, identified, label,
        method, client_id, client_secret_sealed IS NOT NULL, access_token_sealed IS NOT NULL,
        refresh_token_sealed IS NOT NULL, token_type, scopes, issued_at, expires_at, refresh_expires_at, status,
        last_error, alerted, metadata, granted_at, last_refresh_at, last_used_at, last_sync_at, created_at,
        refresh_count, item_count, generation, sync_interval_seconds, history_days,
        (SELECT name FROM users WHERE users.id = user_id AND user_id > 0), login, coalesce(requested_scopes, 'null'),
        own_server, refresh_sent_at, moved, ended_by, {} FROM accounts WHERE organization_id = ?",
        sealed::selection()
    )
});

fn read_row(columns: &mut Columns<'_>) -> rusqlite::Result<AccountRow> {
    Ok(AccountRow {
        key: AccountKey {
            id: columns.value()?,
            scope: Scope { organization: columns.value()?, user: columns.value()? },
        },
        name: columns.value()?,
        provider: columns.value()?,
        provider_account_id: columns.value::<String>()?.split(COPY_MARK).take(1).collect(),
        identified: columns.value()?,
        label: columns.value()?,
        method: columns.word(SignInMethod::from_word)?,
        client_id: columns.value()?,
        has_client_secret: columns.value()?,
        has_access_token: columns.value()?,
        has_refresh_token: columns.value()?,
        token_type: columns.value()?,
        scopes: columns.json()?,
        issued_at: columns.time()?.unwrap_or_default(),
        expires_at: columns.time()?,
        refresh_expires_at: columns.time()?,
        status: columns.word(AccountStatus::from_word)?.unwrap_or(AccountStatus::Error),
        last_error: columns.value()?,
        alerted: columns.value()?,
        metadata: columns.json()?,
        granted_at: columns.time()?.unwrap_or_default(),
        last_refresh_at: columns.time()?,
        last_used_at: columns.time()?,
        last_sync_at: columns.time()?,
        created_at: columns.time()?.unwrap_or_default(),
        refresh_count: columns.count()?,
        item_count: columns.count()?,
        generation: columns.value()?,
        sync_interval_seconds: columns.value()?,
        history_days: columns.value()?,
        owner: columns.value()?,
        login: columns.value()?,
        requested_scopes: columns.json()?,
        own_server: columns.value()?,
        refresh_sent_at: columns.time()?,
        moved: columns.value()?,
        ended_by: columns.word(EndedBy::from_word)?,
    })
}

/// An account, and its secrets as they are stored.
pub(crate) type Sealed = Arc<(Arc<AccountRow>, SealedSecrets)>;

fn read_sealed(row: &Row<'_>) -> rusqlite::Result<Sealed> {
    let mut columns = Columns::of(row);
    let account = read_row(&mut columns)?;
    let secrets = SealedSecrets::read(account.key, &mut columns)?;
    Ok(Arc::new((Arc::new(account), secrets)))
}

pub(crate) fn select_one(connection: &Connection, key: AccountKey) -> Result<AccountRow> {
    let found = select(connection, "AND id = ?", [key.scope.organization, key.scope.user, key.id])?.pop();
    found.ok_or(VaultError::NoAccount)
}

/// One user's accounts. The values start with the organisation and the user.
pub(crate) fn select(connection: &Connection, condition: &str, values: impl Params) -> Result<Vec<AccountRow>> {
    select_in_organization(connection, &format!("AND user_id = ? {condition}"), values)
}

pub(crate) fn select_in_organization(
    connection: &Connection,
    condition: &str,
    values: impl Params,
) -> Result<Vec<AccountRow>> {
    let mut query = connection.prepare_cached(&format!("{} {condition}", *SELECT))?;
    let rows = query.query_map(values, |row| read_row(&mut Columns::of(row)))?;
    Ok(rows.collect::<rusqlite::Result<_>>()?)
}

impl Vault {
    /// Ordered by name.
    pub fn accounts(&self, scope: Scope) -> Result<Vec<AccountRow>> {
        select(&self.list_reader.lock(), "ORDER BY name", [scope.organization, scope.user])
    }

    pub fn accounts_of(&self, scope: Scope, provider: &str) -> Result<Vec<AccountRow>> {
        select(&self.token_reader.lock(), "AND provider = ?", params![scope.organization, scope.user, provider])
    }

    /// The provider's newest account that has a registered app, or this one; with its secret if any has.
    pub fn latest_with_client(
        &self,
        scope: Scope,
        provider: &str,
        client_id: Option<&str>,
    ) -> Result<Option<AccountRow>> {
        let condition = "AND provider = ? AND client_id = coalesce(?, client_id)
            ORDER BY client_secret_sealed IS NULL, granted_at DESC LIMIT 1";
        Ok(select(&self.token_reader.lock(), condition, params![scope.organization, scope.user, provider, client_id])?
            .pop())
    }

    /// The accounts that hold a secret for this app: first those that the provider has accepted, then the newest.
    pub fn holders_of_client_secret(&self, scope: Scope, provider: &str, client_id: &str) -> Result<Vec<AccountRow>> {
        let condition = "AND provider = ? AND client_id = ? AND client_secret_sealed IS NOT NULL
            ORDER BY client_accepted DESC, granted_at DESC";
        select(&self.token_reader.lock(), condition, params![scope.organization, scope.user, provider, client_id])
    }

    /// Names are unique within an organisation, so this may be any of its users' account.
    pub fn account_named(&self, scope: Scope, name: &str) -> Result<Option<Arc<AccountRow>>> {
        self.by_name.get_or_read(&self.writer, (scope.organization, name.to_owned()), || {
            Ok(select_in_organization(&self.token_reader.lock(), "AND name = ?", params![scope.organization, name])?
                .pop()
                .map(Arc::new))
        })
    }

    /// Everyone's, by name. Those of an app's users are left out, but for `scope`'s own.
    pub fn organization_accounts(&self, scope: Scope, with_app_users: bool) -> Result<Vec<AccountRow>> {
        let condition = "AND (?2 OR user_id = ?3 OR user_id IN (SELECT id FROM users WHERE organization_id = ?1 AND app_identity IS NULL)) ORDER BY name";
        select_in_organization(
            &self.list_reader.lock(),
            condition,
            params![scope.organization, with_app_users, scope.user],
        )
    }

    /// The organisation's accounts of a provider that have `wanted` as either id, or as their name.
    pub fn accounts_known_as(&self, scope: Scope, provider: &str, wanted: &str) -> Result<Vec<AccountRow>> {
        let condition = "AND provider = ?2 AND ('acc_' || id = ?3 OR provider_account_id = ?3 OR name = ?3) ORDER BY 'acc_' || id != ?3";
        select_in_organization(&self.list_reader.lock(), condition, params![scope.organization, provider, wanted])
    }

    fn stored(&self, key: AccountKey) -> Result<Sealed> {
        let reader = self.token_reader.lock();
        let mut query = reader.prepare_cached(&format!("{} AND user_id = ? AND id = ?", *SELECT))?;
        let found = query.query_row([key.scope.organization, key.scope.user, key.id], read_sealed);
        found.optional()?.ok_or(VaultError::NoAccount)
    }

    fn cached(&self, key: AccountKey) -> Result<Sealed> {
        self.by_key.get_or_read(&self.writer, key, || self.stored(key))
    }

    pub fn account(&self, key: AccountKey) -> Result<AccountRow> {
        Ok(AccountRow::clone(&self.cached(key)?.0))
    }

    /// The account and its secrets, as of one moment. Never from the cache, which would hide damage to the file.
    pub fn account_with_secrets(&self, key: AccountKey) -> Result<(AccountRow, Secrets)> {
        // Held across the read, or a rotation could retire the key of the row just read.
        let keys = self.keys.read();
        let keys = keys.data_keys()?;
        let (account, sealed) = &*self.stored(key)?;
        let secrets = Secrets {
            access_token: sealed.open(keys, ACCESS),
            refresh_token: sealed.open(keys, REFRESH),
            client_secret: sealed.open(keys, CLIENT),
            replaced: ReplacedTokens::from_stored(sealed.open(keys, REPLACED)),
        };
        Ok((AccountRow::clone(account), secrets))
    }

    /// The account and its access token alone, so that serving it decrypts nothing else.
    pub fn account_with_token(&self, key: AccountKey) -> Result<(Arc<AccountRow>, Result<Option<Secret>>)> {
        let keys = self.keys.read();
        let keys = keys.data_keys()?;
        let (account, sealed) = &*self.cached(key)?;
        Ok((account.clone(), sealed.open(keys, ACCESS)))
    }

    /// Everyone's accounts of these providers, in every organisation. No caller may be shown them.
    pub fn accounts_anywhere_of(&self, providers: &[&str]) -> Result<Vec<AccountRow>> {
        let reader = self.list_reader.lock();
        let sql = SELECT.replace("organization_id = ?", "provider IN (SELECT value FROM json_each(?))");
        let mut query = reader.prepare_cached(&sql)?;
        let rows = query.query_map([to_json(&providers)?], |row| read_row(&mut Columns::of(row)))?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    /// Whether anyone has an account of this provider.
    pub fn has_accounts_of(&self, provider: &str) -> Result<bool> {
        Ok(self.list_reader.lock().query_row(
            "SELECT EXISTS (SELECT 1 FROM accounts WHERE provider = ?)",
            [provider],
            |row| row.get(0),
        )?)
    }
}
