//! API keys. Only their hashes are stored, and they can be checked while the vault is locked.

use jiff::Timestamp;
use lanyard_protocol::{Ability, ApiKey, KeyKind, Role};
use rusqlite::{Connection, OptionalExtension, Params, params};

use crate::db::{Columns, millis, now, to_json};
use crate::{AccountKey, Result, UserRef, Vault, VaultError};

#[derive(Clone, Debug)]
pub struct ApiKeyRow {
    pub id: i64,
    pub scope: UserRef,
    /// Its user's role as it is now.
    pub role: Role,
    pub view: ApiKey,
    /// `None` for all.
    account_ids: Option<Vec<i64>>,
}

impl ApiKeyRow {
    pub fn covers(&self, account: AccountKey) -> bool {
        self.account_ids.as_ref().is_none_or(|ids| ids.contains(&account.id))
    }

    pub(crate) fn account_ids(&self) -> Option<&[i64]> {
        self.account_ids.as_deref()
    }
}

pub struct NewKey<'a> {
    pub scope: UserRef,
    pub parent: Option<i64>,
    /// The user who makes it for someone else.
    pub made_by: Option<UserRef>,
    pub name: &'a str,
    pub kind: KeyKind,
    pub hash: &'a [u8],
    pub abilities: &'a [Ability],
    /// `None` for all.
    pub accounts: Option<&'a [AccountKey]>,
    pub expires_at: Option<Timestamp>,
}

fn select(connection: &Connection, condition: &str, values: impl Params) -> Result<Vec<ApiKeyRow>> {
    let mut query = connection.prepare_cached(&format!(
        "SELECT keys.id, keys.organization_id, user_id, role, keys.name, kind, users.name, abilities, created_at,
            expires_at, last_used_at, all_accounts,
            (SELECT json_group_array(json_array(accounts.id, accounts.name))
             FROM api_key_accounts AS chosen JOIN accounts ON accounts.id = account_id
             WHERE chosen.organization_id = keys.organization_id AND key_id = keys.id)
         FROM api_keys AS keys JOIN users ON users.id = user_id WHERE {condition}"
    ))?;
    let rows = query.query_map(values, |row| {
        let mut columns = Columns::of(row);
        let (id, scope) = (columns.value::<i64>()?, UserRef { organization: columns.value()?, user: columns.value()? });
        let role = columns.word(Role::from_word)?.unwrap_or(Role::Member);
        let view = ApiKey {
            id: format!("key_{id}"),
            name: columns.value()?,
            kind: columns.word(KeyKind::from_word)?.unwrap_or(KeyKind::Grant),
            user: columns.value()?,
            abilities: columns.json()?,
            created_at: columns.time()?.unwrap_or_default(),
            expires_at: columns.time()?,
            last_used_at: columns.time()?,
            accounts: None,
        };
        let (all, chosen): (bool, Vec<(i64, String)>) = (columns.value()?, columns.json()?);
        let (account_ids, accounts) = (!all).then(|| chosen.into_iter().unzip()).unzip();
        Ok(ApiKeyRow { id, scope, role, view: ApiKey { accounts, ..view }, account_ids })
    })?;
    Ok(rows.collect::<rusqlite::Result<_>>()?)
}

impl Vault {
    /// The one query without a scope: it is where a caller's scope comes from.
    pub fn key_with_hash(&self, hash: &[u8]) -> Result<Option<ApiKeyRow>> {
        Ok(select(&self.token_reader.lock(), "hash = ?", [hash])?.pop())
    }

    /// Whose a revoked key was: their scope, its name and theirs.
    pub fn revoked_key(&self, hash: &[u8]) -> Result<Option<(UserRef, String, String)>> {
        let sql = "SELECT organization_id, user_id, name, user_name FROM revoked_keys WHERE hash = ?";
        let found = self.token_reader.lock().query_row(sql, [hash], |row| {
            Ok((UserRef { organization: row.get(0)?, user: row.get(1)? }, row.get(2)?, row.get(3)?))
        });
        Ok(found.optional()?)
    }

    /// Those of the whole organisation.
    pub fn api_keys(&self, scope: UserRef) -> Result<Vec<ApiKeyRow>> {
        select(&self.list_reader.lock(), "keys.organization_id = ? ORDER BY keys.name", [scope.organization])
    }

    pub fn add_key(&self, key: &NewKey<'_>) -> Result<ApiKeyRow> {
        let UserRef { organization, user } = key.scope;
        let added = self.write(|transaction, _| {
            transaction.execute("DELETE FROM api_keys WHERE kind = 'pairing' AND expires_at < ?", [now()])?;
            let id: i64 = transaction.query_row(
                "INSERT INTO api_keys (organization_id, user_id, parent_id, name, kind, hash, abilities, all_accounts, created_at, expires_at, made_by)
                 VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING id",
                params![organization, user, key.parent, key.name, key.kind.as_str(), key.hash, to_json(&key.abilities)?, key.accounts.is_none(), now(), millis(key.expires_at), key.made_by.map(|maker| maker.user)],
                |row| row.get(0),
            )?;
            for account in key.accounts.unwrap_or_default() {
                transaction.execute("REPLACE INTO api_key_accounts VALUES (?, ?, ?)", [organization, id, account.id])?;
            }
            select(transaction, "keys.id = ?", [id])?.pop().ok_or(VaultError::NoAccount)
        });
        added.map_err(|error| error.or_taken(&format!("There is already a key called {}.", key.name)))
    }

    /// Turns a pairing code into a device's key. `None` when someone was quicker.
    pub fn redeem_pairing(&self, code: &ApiKeyRow, name: &str, hash: &[u8]) -> Result<Option<ApiKeyRow>> {
        self.write(|transaction, _| {
            let redeemed = transaction.execute(
                "UPDATE api_keys SET kind = 'device', hash = ?1, abilities = ?2, created_at = ?3,
                    expires_at = (SELECT expires_at FROM api_keys AS parent WHERE parent.id = api_keys.parent_id),
                    name = iif(EXISTS (SELECT 1 FROM api_keys WHERE user_id = ?6 AND name = ?4), ?4 || '-' || id, ?4)
                 WHERE id = ?5 AND kind = 'pairing'",
                params![hash, to_json(&Ability::OF_A_DEVICE)?, now(), name, code.id, code.scope.user],
            )?;
            Ok(select(transaction, "keys.id = ?", [code.id])?.pop().filter(|_| redeemed == 1))
        })
    }

    /// The one write that a locked vault takes: cutting someone off must not have to wait.
    pub fn delete_key(&self, key: &ApiKeyRow) -> Result<()> {
        let sql = "DELETE FROM api_keys WHERE organization_id = ? AND id = ?";
        Ok(self.writer()?.execute(sql, [key.scope.organization, key.id]).map(drop)?)
    }

    /// Deletes the keys that a user made for others, who may not be their only holders, and gives them.
    pub fn delete_keys_made_by(&self, maker: UserRef) -> Result<Vec<ApiKeyRow>> {
        self.write(|transaction, _| {
            let values = [maker.organization, maker.user];
            let made = select(transaction, "keys.organization_id = ? AND made_by = ?", values)?;
            transaction.execute("DELETE FROM api_keys WHERE organization_id = ? AND made_by = ?", values)?;
            Ok(made)
        })
    }

    /// Those of one user, or with `whole_organization` everyone's.
    pub fn delete_keys(&self, scope: UserRef, whole_organization: bool) -> Result<()> {
        let sql = "DELETE FROM api_keys WHERE organization_id = ? AND (user_id = ? OR ?)";
        self.write(|transaction, _| {
            Ok(transaction.execute(sql, params![scope.organization, scope.user, whole_organization]).map(drop)?)
        })
    }
}
