//! The writes around a refresh: one before the token is spent, and one for its successor.

use jiff::Timestamp;
use lanyard_protocol::ActivityKind;
use lanyard_protocol::record::Tokens;
use rusqlite::{Connection, params};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::{Issuer, spread_client_secret, write_tokens};
use crate::account::{clear_failure, select_one, update};
use crate::crypto::envelope::Binding;
use crate::db::{millis, to_json};
use crate::keys::DataKeys;
use crate::{AccountKey, AccountRow, Result, UserRef, Vault, VaultError, Work};

const IN_RESERVE: Binding<'static> = Binding::new("reserve", "tokens", 0, 0);

/// Refreshed tokens that the database would not take.
#[derive(Serialize, Deserialize)]
struct SetAside {
    /// Its organisation, user and id.
    account: (i64, i64, i64),
    created_at: Timestamp,
    generation: i64,
    tokens: Tokens,
}

impl Vault {
    /// Records that the refresh token is about to be spent, which also proves that its successor can be stored.
    /// False when the account has had other tokens since it was read.
    pub fn begin_refresh(&self, account: &AccountRow) -> Result<bool> {
        self.check_files()?;
        self.reserve.refill();
        self.commit_set_aside()?;
        // SQLite skips a write that changes no byte, which two tries within a millisecond would be.
        let change = "refresh_sent_at = coalesce(refresh_sent_at + 1, ?3)";
        self.write_with_reserve(|transaction, _| {
            update(transaction, account.key, change, "generation = ?4", params![account.generation])
        })
    }

    /// Takes back [`Vault::begin_refresh`], when the provider is known not to have spent the token.
    pub fn cancel_refresh(&self, account: &AccountRow) -> Result<()> {
        let values = params![account.generation, millis(account.refresh_sent_at)];
        self.write_with_reserve(|transaction, _| {
            update(transaction, account.key, "refresh_sent_at = ?5", "generation = ?4", values).map(drop)
        })
    }

    /// Stores refreshed tokens. False when the account has had others since `generation`.
    pub fn save_refreshed(&self, key: AccountKey, generation: i64, tokens: &Tokens) -> Result<bool> {
        let saved =
            self.write_with_reserve(|transaction, keys| save_refreshed(transaction, keys, key, generation, tokens))?;
        if saved && tokens.access_token.is_some() {
            self.record_activity(key, ActivityKind::Refresh, Ok(None));
        }
        Ok(saved)
    }

    /// Follows a refresh, which has shown that the provider takes the account's client secret.
    pub fn accept_client_secret(&self, refreshed: &AccountRow, issuer: &Issuer) -> Result<()> {
        let sql = "SELECT EXISTS (SELECT 1 FROM accounts WHERE id = ? AND granted_at = ? AND NOT client_accepted)";
        let is_news = |connection: &Connection| {
            connection.query_row(sql, params![refreshed.key.id, millis(refreshed.granted_at)], |row| row.get(0))
        };
        if !is_news(&self.token_reader.lock())? {
            return Ok(());
        }
        self.write(|transaction, keys| {
            if is_news(transaction)? { spread_client_secret(transaction, keys, refreshed, issuer) } else { Ok(()) }
        })
    }

    /// Keeps refreshed tokens in the reserve file, where they outlive a restart until the database takes them.
    pub fn set_aside(&self, key: AccountKey, generation: i64, tokens: &Tokens) -> Result<()> {
        let (account, created_at) = ((key.scope.organization, key.scope.user, key.id), self.account(key)?.created_at);
        let record = Zeroizing::new(to_json(&SetAside { account, created_at, generation, tokens: tokens.clone() })?);
        let sealed = self.keys.read().data_keys()?.seal_bytes(IN_RESERVE, record.as_bytes());
        self.reserve.append(&sealed)
    }

    /// Moves the tokens that were set aside into the database.
    pub fn commit_set_aside(&self) -> Result<()> {
        self.reserve.drain(|records| {
            self.write_with_reserve(|transaction, keys| {
                // One that does not open was cut short by a crash.
                let opened = records.iter().filter_map(|sealed| keys.open_bytes(IN_RESERVE, sealed).ok());
                for record in opened.filter_map(|json| serde_json::from_slice::<SetAside>(&json).ok()) {
                    let (organization, user, id) = record.account;
                    let key = AccountKey { id, scope: UserRef { organization, user } };
                    match select_one(transaction, key) {
                        Ok(account) if account.created_at == record.created_at => {
                            save_refreshed(transaction, keys, key, record.generation, &record.tokens)?;
                        }
                        Ok(_) | Err(VaultError::NoAccount) => {}
                        Err(error) => return Err(error),
                    }
                }
                Ok(())
            })
        })
    }
}

fn save_refreshed(
    connection: &Connection,
    keys: &DataKeys,
    key: AccountKey,
    generation: i64,
    tokens: &Tokens,
) -> Result<bool> {
    let complete = tokens.access_token.is_some();
    let change = "refresh_count = refresh_count + ?5, last_refresh_at = iif(?5, ?3, last_refresh_at)";
    if !update(connection, key, change, "generation = ?4", params![generation, complete])? {
        return Ok(false);
    }
    write_tokens(connection, keys, key, tokens)?;
    if complete {
        clear_failure(connection, key, Work::Refresh)?;
    }
    Ok(true)
}
