//! Storing the rows of another token store's export.

use std::collections::HashMap;

use lanyard_protocol::{AccountStatus, ActivityKind, RowFate};
use rusqlite::{Connection, params};

use super::Login;
use super::sign_in::{Saved, save_login};
use super::target::{find_target, next_name};
use crate::account::sealed::{ACCESS, REFRESH, SealedSecrets};
use crate::account::{select, select_one, update};
use crate::keys::DataKeys;
use crate::tables::activity;
use crate::{AccountRow, Result, UserRef, Vault, VaultError};

/// One row of an import, and the status that it had at its source.
pub struct Imported {
    pub grant: Login,
    pub status: AccountStatus,
    /// Recognises the row when the grant's id is only the source's row number, which another export may share.
    pub mark: Option<String>,
}

/// What becomes of a row.
pub struct ImportedRow {
    pub fate: RowFate,
    pub saved: Saved,
}

impl Vault {
    /// Tries every row in one transaction, which commits only if `decide` says so on seeing what
    /// became of each.
    pub fn import(
        &self,
        scope: UserRef,
        rows: &[&Imported],
        decide: impl FnOnce(Vec<Result<ImportedRow>>) -> bool,
    ) -> Result<bool> {
        let mut writer = self.writer()?;
        let keys = self.keys.read();
        let keys = keys.data_keys()?;
        let transaction = writer.transaction()?;
        let mut fates = Vec::with_capacity(rows.len());
        let mut numbers = HashMap::new();
        for row in rows {
            fates.push(match import_row(&transaction, keys, scope, row, &mut numbers) {
                // A refusal comes before any write, so the other rows can go on.
                Err(error) if !matches!(error, VaultError::Refused(_)) => return Err(error),
                fate => fate,
            });
        }
        let commits = decide(fates);
        if commits { transaction.commit() } else { transaction.rollback() }?;
        Ok(commits)
    }
}

fn import_row(
    connection: &Connection,
    keys: &DataKeys,
    scope: UserRef,
    row: &Imported,
    numbers: &mut HashMap<String, u64>,
) -> Result<ImportedRow> {
    let mut grant = Login { keeps_pause: true, ..row.grant.clone() };
    let mut previous = find_target(connection, scope, &grant)?;
    if let Some(mark) = &row.mark {
        let id_is_taken = previous.is_some();
        previous = marked_account(connection, keys, scope, row, previous)?;
        match &previous {
            Some(account) => grant.account_id = Some(account.provider_account_id.clone()),
            None if id_is_taken => grant.account_id = grant.account_id.map(|id| format!("{id}-{mark}")),
            None => {}
        }
    }
    let fate = match previous {
        Some(account) if has_newer_tokens(connection, keys, &account, &grant)? => {
            return Ok(ImportedRow {
                fate: RowFate::Kept,
                saved: Saved { account, previous: None, starts_over: false },
            });
        }
        Some(_) => RowFate::Updated,
        None => {
            grant.name = Some(next_name(connection, scope, &grant.provider, numbers)?);
            RowFate::Created
        }
    };

    let saved = save_login(connection, keys, scope, &grant, previous)?;
    let (key, status) = (saved.account.key, row.status);
    update(connection, key, "import_mark = ?4", "?4 IS NOT NULL", params![row.mark])?;
    activity::record(connection, key, ActivityKind::SignIn, Ok(None))?;
    if status == AccountStatus::Disconnected {
        let erase =
            "refresh_token_sealed = NULL, replaced_tokens_sealed = NULL, expires_at = NULL, refresh_expires_at = NULL";
        update(connection, key, erase, "TRUE", &[])?;
    }
    if status != AccountStatus::Active {
        let ended =
            status.needs_sign_in().then_some("Its sign-in had ended before it was imported. Reconnect the account.");
        let change = "status = ?4, last_error = ?5, alerted = iif(?5 IS NULL, NULL, 'sign-in-needed')";
        update(connection, key, change, "TRUE", params![status.as_str(), ended])?;
    }
    Ok(ImportedRow { fate, saved: Saved { account: select_one(connection, key)?, ..saved } })
}

/// The account that an earlier import made of this row. Having the row's number as its id is not enough.
fn marked_account(
    connection: &Connection,
    keys: &DataKeys,
    scope: UserRef,
    Imported { grant, mark, .. }: &Imported,
    with_same_id: Option<AccountRow>,
) -> Result<Option<AccountRow>> {
    let values = params![scope.organization, scope.user, mark, grant.provider];
    if let Some(marked) = select(connection, "AND import_mark = ? AND provider = ?", values)?.pop() {
        return Ok(Some(marked));
    }
    let Some(account) = with_same_id else { return Ok(None) };
    let sql = "SELECT import_mark IS NULL FROM accounts WHERE id = ?";
    let is_unmarked: bool = connection.query_row(sql, [account.key.id], |row| row.get(0))?;
    let is_same = match (&account.label, &grant.label) {
        (Some(stored), Some(given)) => stored.eq_ignore_ascii_case(given),
        // An account that was imported before marks were kept, and has refreshed since, has nothing left to compare.
        _ => holds_token_of(connection, keys, &account, grant)? || (is_unmarked && account.refresh_count > 0),
    };
    Ok(is_same.then_some(account))
}

fn holds_token_of(connection: &Connection, keys: &DataKeys, account: &AccountRow, grant: &Login) -> Result<bool> {
    let (column, given) = match &grant.tokens.refresh_token {
        Some(token) => (REFRESH, Some(token)),
        None => (ACCESS, grant.tokens.access_token.as_ref()),
    };
    Ok(SealedSecrets::load(connection, account.key)?.open(keys, column).is_ok_and(|stored| stored.as_ref() == given))
}

/// Whether the file's refresh token is spent by now, or is being spent, and would replace the live one.
fn has_newer_tokens(connection: &Connection, keys: &DataKeys, account: &AccountRow, grant: &Login) -> Result<bool> {
    let has_moved_on = account.has_access_token && (account.refresh_count > 0 || account.method.is_some());
    let is_refreshing = account.refresh_sent_at.is_some() && holds_token_of(connection, keys, account, grant)?;
    Ok(!account.status.needs_sign_in() && (has_moved_on || is_refreshing))
}
