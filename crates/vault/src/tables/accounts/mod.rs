//! Reading accounts.

mod change;

use std::sync::Arc;

use lanyard_protocol::Secret;
use rusqlite::{OptionalExtension, params};

use crate::account::sealed::{ACCESS, CLIENT, REFRESH, REPLACED};
use crate::account::{SELECT, Sealed, read_row, read_sealed, select, select_in_organization};
use crate::db::{Columns, to_json};
use crate::{AccountKey, AccountRow, ReplacedTokens, Result, UserRef, Vault, VaultError};

/// An account's secrets. Each opens on its own, so that one damaged value does not cost the rest.
#[derive(Debug)]
pub struct Secrets {
    pub access_token: Result<Option<Secret>>,
    pub refresh_token: Result<Option<Secret>>,
    pub client_secret: Result<Option<Secret>>,
    pub replaced: ReplacedTokens,
}

impl Vault {
    /// Ordered by name.
    pub fn accounts(&self, scope: UserRef) -> Result<Vec<AccountRow>> {
        select(&self.list_reader.lock(), "ORDER BY name", [scope.organization, scope.user])
    }

    pub fn accounts_of(&self, scope: UserRef, provider: &str) -> Result<Vec<AccountRow>> {
        select(&self.token_reader.lock(), "AND provider = ?", params![scope.organization, scope.user, provider])
    }

    /// The provider's newest account that has an app of the user's, or this one; with its secret if any has.
    pub fn latest_with_client(
        &self,
        scope: UserRef,
        provider: &str,
        client_id: Option<&str>,
    ) -> Result<Option<AccountRow>> {
        let condition = "AND provider = ? AND client_id = coalesce(?, iif(registration = 'null', client_id, NULL))
            ORDER BY client_secret_sealed IS NULL, granted_at DESC LIMIT 1";
        Ok(select(&self.token_reader.lock(), condition, params![scope.organization, scope.user, provider, client_id])?
            .pop())
    }

    /// The accounts that hold a secret for this app: first those that the provider has accepted, then the newest.
    pub fn holders_of_client_secret(&self, scope: UserRef, provider: &str, client_id: &str) -> Result<Vec<AccountRow>> {
        let condition = "AND provider = ? AND client_id = ? AND client_secret_sealed IS NOT NULL
            ORDER BY client_accepted DESC, granted_at DESC";
        select(&self.token_reader.lock(), condition, params![scope.organization, scope.user, provider, client_id])
    }

    /// Names are unique within an organisation, so this may be any of its users' account.
    pub fn account_named(&self, scope: UserRef, name: &str) -> Result<Option<Arc<AccountRow>>> {
        self.by_name.get_or_read(&self.writer, (scope.organization, name.to_owned()), || {
            Ok(select_in_organization(&self.token_reader.lock(), "AND name = ?", params![scope.organization, name])?
                .pop()
                .map(Arc::new))
        })
    }

    /// Everyone's, by name. Those of an app's users are left out, but for `scope`'s own.
    pub fn organization_accounts(&self, scope: UserRef, with_app_users: bool) -> Result<Vec<AccountRow>> {
        let condition = "AND (?2 OR user_id = ?3 OR user_id IN (SELECT id FROM users WHERE organization_id = ?1 AND app_identity IS NULL)) ORDER BY name";
        select_in_organization(
            &self.list_reader.lock(),
            condition,
            params![scope.organization, with_app_users, scope.user],
        )
    }

    /// The organisation's accounts of a provider that have `wanted` as either id, or as their name.
    pub fn accounts_known_as(&self, scope: UserRef, provider: &str, wanted: &str) -> Result<Vec<AccountRow>> {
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
