//! One account as it is stored, over a bare connection. The vault caches it, and most tables refer to it.

mod row;
pub(crate) mod sealed;

use std::sync::{Arc, LazyLock};

use lanyard_protocol::{AccountStatus, SignInMethod};
pub use row::{AccountKey, AccountRow, EndedBy, Work};
pub(crate) use row::{ItemOwner, clear_failure, update};
use rusqlite::{Connection, Params, Row};
use sealed::SealedSecrets;
pub use sealed::{ReplacedToken, ReplacedTokens};

use crate::db::Columns;
use crate::{Result, UserRef, VaultError};

/// A second account of one person has this, and a number, after its id in the database, where ids are unique.
pub(crate) const COPY_MARK: char = '\u{1f}';

/// SQL for [`AccountRow::mirror_stamp`]. The time tells apart two accounts that an older copy of the vault gave one id.
pub(crate) const MIRROR_STAMP: &str = "created_at || '.' || mirror_generation";

pub(crate) static SELECT: LazyLock<String> = LazyLock::new(|| {
    format!(
        "SELECT id, organization_id, user_id, name, provider, provider_account_id, identified, label,
        method, client_id, client_secret_sealed IS NOT NULL, access_token_sealed IS NOT NULL,
        refresh_token_sealed IS NOT NULL, token_type, scopes, issued_at, expires_at, refresh_expires_at, status,
        last_error, alerted, metadata, granted_at, last_refresh_at, last_used_at, last_sync_at, created_at,
        refresh_count, item_count, generation, sync_interval_seconds, history_days,
        (SELECT name FROM users WHERE users.id = user_id AND user_id > 0), login, coalesce(requested_scopes, 'null'),
        own_server, refresh_sent_at, moved, ended_by, sync_parts, {MIRROR_STAMP}, registration, borrowed,
        {} FROM accounts WHERE organization_id = ?",
        sealed::selection()
    )
});

pub(crate) fn read_row(columns: &mut Columns<'_>) -> rusqlite::Result<AccountRow> {
    Ok(AccountRow {
        key: AccountKey {
            id: columns.value()?,
            scope: UserRef { organization: columns.value()?, user: columns.value()? },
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
        sync_parts: columns.json()?,
        mirror_stamp: columns.value()?,
        registration: columns.json()?,
        borrowed: columns.value()?,
    })
}

/// An account, and its secrets as they are stored.
pub(crate) type Sealed = Arc<(Arc<AccountRow>, SealedSecrets)>;

pub(crate) fn read_sealed(row: &Row<'_>) -> rusqlite::Result<Sealed> {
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
