//! Self-hosted services, and our records of the accounts made on them.

use std::collections::BTreeMap;

use jiff::Timestamp;
use lanyard_protocol::{AccountStatus, Secret};
use rusqlite::{OptionalExtension, Params, params};
use serde_json::{Map, Value};

use crate::crypto::envelope::Binding;
use crate::db::{Columns, now, to_json};
use crate::{Result, UserRef, Vault, VaultError};

#[derive(Clone, Debug, Default)]
pub struct ServiceRow {
    /// A secret's value is `None`.
    pub shown: BTreeMap<String, Option<String>>,
    /// False for one that is not set up, or whose settings a reset erased.
    pub has_settings: bool,
}

#[derive(Clone, Debug)]
pub struct MemberAccount {
    id: i64,
    /// The organisation's own once its user is deleted.
    pub scope: UserRef,
    pub owner: Option<String>,
    pub service: String,
    pub identifier: String,
    pub identifier_key: String,
    /// `None` until it is known whether the service created it.
    pub status: Option<AccountStatus>,
    pub wanted: Option<AccountStatus>,
    pub claim: Option<Secret>,
    pub fingerprint: Option<String>,
    pub needs_admin: bool,
    pub last_error: Option<String>,
    pub metadata: Map<String, Value>,
    pub created_at: Timestamp,
}

pub struct HostedClaim<'a> {
    pub service: &'a str,
    pub identifier: &'a str,
    pub identifier_key: &'a str,
    pub claim: &'a Secret,
    pub metadata: &'a Map<String, Value>,
}

impl MemberAccount {
    pub fn public_id(&self) -> String {
        format!("hosted_{}", self.id)
    }

    pub fn is_deleted(&self) -> bool {
        self.status == Some(AccountStatus::Deleted)
    }

    pub fn is_settled(&self) -> bool {
        self.status.is_some() && self.wanted.is_none()
    }
}

fn settings_binding(scope: UserRef, row: i64) -> Binding<'static> {
    Binding::new("services", "settings_sealed", scope.organization, row)
}

fn claim_binding(scope: UserRef, row: i64) -> Binding<'static> {
    Binding::new("hosted_accounts", "claim_sealed", scope.organization, row)
}

impl Vault {
    pub fn service(&self, scope: UserRef, name: &str) -> Result<ServiceRow> {
        let sql = "SELECT shown, settings_sealed IS NOT NULL FROM services WHERE organization_id = ? AND name = ?";
        let found = self.token_reader.lock().query_row(sql, params![scope.organization, name], |row| {
            let mut columns = Columns::of(row);
            Ok(ServiceRow { shown: columns.json()?, has_settings: columns.value()? })
        });
        Ok(found.optional()?.unwrap_or_default())
    }

    pub fn service_settings(&self, scope: UserRef, name: &str) -> Result<Option<BTreeMap<String, Secret>>> {
        let keys = self.keys.read();
        let sql = "SELECT id, settings_sealed FROM services
            WHERE organization_id = ? AND name = ? AND settings_sealed IS NOT NULL";
        let found: Option<(i64, Vec<u8>)> = self
            .token_reader
            .lock()
            .query_row(sql, params![scope.organization, name], |row| Ok((row.get(0)?, row.get(1)?)))
            .optional()?;
        let Some((row, sealed)) = found else { return Ok(None) };
        // Damaged settings count as none, so that setting the service up again mends them.
        let json = keys.data_keys()?.open(settings_binding(scope, row), &sealed).ok();
        Ok(json.and_then(|json| serde_json::from_str(json.expose()).ok()))
    }

    pub fn save_service(
        &self,
        scope: UserRef,
        name: &str,
        settings: &BTreeMap<String, Secret>,
        shown: &BTreeMap<String, Option<String>>,
    ) -> Result<()> {
        self.write(|transaction, keys| {
            let row: i64 = transaction.query_row(
                "INSERT INTO services (organization_id, name, shown) VALUES (?1, ?2, ?3)
                 ON CONFLICT DO UPDATE SET shown = ?3 RETURNING id",
                params![scope.organization, name, to_json(shown)?],
                |row| row.get(0),
            )?;
            let sealed = keys.seal(settings_binding(scope, row), &Secret::new(to_json(settings)?));
            transaction.execute("UPDATE services SET settings_sealed = ? WHERE id = ?", params![sealed, row])?;
            Ok(())
        })
    }

    /// With the records of its accounts.
    pub fn delete_service(&self, scope: UserRef, name: &str) -> Result<()> {
        let sql = "DELETE FROM services WHERE organization_id = ? AND name = ?";
        self.write(|transaction, _| Ok(transaction.execute(sql, params![scope.organization, name]).map(drop)?))
    }

    fn select_member_accounts(&self, condition: &str, values: impl Params) -> Result<Vec<MemberAccount>> {
        let keys = self.keys.read();
        let reader = self.list_reader.lock();
        let mut query = reader.prepare(&format!(
            "SELECT hosted.id, hosted.organization_id, user_id, nullif(users.name, ''), service, identifier, identifier_key,
                status, wanted, claim_sealed, fingerprint, needs_admin, last_error, metadata, created_at
             FROM hosted_accounts AS hosted JOIN users ON users.id = user_id WHERE {condition} ORDER BY hosted.id"
        ))?;
        let rows = query.query_map(values, |row| {
            let mut columns = Columns::of(row);
            let id = columns.value()?;
            let scope = UserRef { organization: columns.value()?, user: columns.value()? };
            Ok(MemberAccount {
                id,
                scope,
                owner: columns.value()?,
                service: columns.value()?,
                identifier: columns.value()?,
                identifier_key: columns.value()?,
                status: columns.word(AccountStatus::from_word)?,
                wanted: columns.word(AccountStatus::from_word)?,
                claim: columns
                    .value::<Option<Vec<u8>>>()?
                    .and_then(|sealed| keys.data_keys().ok()?.open(claim_binding(scope, id), &sealed).ok()),
                fingerprint: columns.value()?,
                needs_admin: columns.value()?,
                last_error: columns.value()?,
                metadata: columns.json()?,
                created_at: columns.time()?.unwrap_or_default(),
            })
        })?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    /// The organisation's, on one service or on all.
    pub fn hosted_accounts(&self, scope: UserRef, service: Option<&str>) -> Result<Vec<MemberAccount>> {
        let condition = "hosted.organization_id = ? AND service = coalesce(?, service)";
        self.select_member_accounts(condition, params![scope.organization, service])
    }

    /// Every organisation's, for the background work that is done on behalf of each.
    pub fn unsettled_hosted_accounts(&self) -> Result<Vec<MemberAccount>> {
        self.select_member_accounts("status IS NULL OR wanted IS NOT NULL", [])
    }

    /// The record as it is now.
    pub fn hosted_again(&self, row: &MemberAccount) -> Result<MemberAccount> {
        let found = self
            .select_member_accounts("hosted.organization_id = ? AND hosted.id = ?", [row.scope.organization, row.id]);
        found?.pop().ok_or(VaultError::NoAccount)
    }

    /// Records that an account is about to be created.
    pub fn claim_hosted(&self, scope: UserRef, new: &HostedClaim<'_>) -> Result<MemberAccount> {
        let id: i64 = self.write(|transaction, keys| {
            let id = transaction.query_row(
                "INSERT INTO hosted_accounts (organization_id, user_id, service, identifier, identifier_key, metadata, created_at)
                 VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING id",
                params![scope.organization, scope.user, new.service, new.identifier, new.identifier_key, to_json(new.metadata)?, now()],
                |row| row.get(0),
            )?;
            let sealed = keys.seal(claim_binding(scope, id), new.claim);
            transaction.execute("UPDATE hosted_accounts SET claim_sealed = ? WHERE id = ?", params![sealed, id])?;
            Ok(id)
        })?;
        self.select_member_accounts("hosted.id = ?", [id])?.pop().ok_or(VaultError::NoAccount)
    }

    /// If its user was deleted meanwhile, it is still to be deleted, whatever `row` wants.
    pub fn save_hosted(&self, row: &MemberAccount) -> Result<()> {
        let sql = "UPDATE hosted_accounts SET status = ?3, claim_sealed = iif(?3 IS NULL, claim_sealed, NULL),
                wanted = CASE WHEN ?3 = 'deleted' THEN NULL WHEN user_id < 0 THEN 'deleted' ELSE ?4 END,
                identifier = ?5, fingerprint = ?6, needs_admin = ?7, last_error = ?8, metadata = ?9
            WHERE organization_id = ?1 AND id = ?2";
        let (status, wanted) = (row.status.map(AccountStatus::as_str), row.wanted.map(AccountStatus::as_str));
        let MemberAccount { id, identifier, fingerprint, needs_admin, last_error, .. } = row;
        let (organization, metadata) = (row.scope.organization, to_json(&row.metadata)?);
        let values =
            params![organization, id, status, wanted, identifier, fingerprint, needs_admin, last_error, metadata];
        self.write(|transaction, _| Ok(transaction.execute(sql, values).map(drop)?))
    }

    pub fn forget_hosted(&self, row: &MemberAccount) -> Result<()> {
        let sql = "DELETE FROM hosted_accounts WHERE organization_id = ? AND id = ?";
        self.write(|transaction, _| Ok(transaction.execute(sql, [row.scope.organization, row.id]).map(drop)?))
    }
}

#[cfg(test)]
mod tests {
    use lanyard_protocol::Role;

    use super::*;
    use crate::testing::TestVault;

    #[test]
    fn a_deleted_users_account_stays_due_for_deletion_through_a_late_write() {
        let vault = TestVault::new();
        vault.save_service(UserRef::OWNER, "chat", &BTreeMap::new(), &BTreeMap::new()).unwrap();
        vault.add_user(UserRef::OWNER, "member", Role::Member).unwrap();
        let member = vault.users(UserRef::OWNER).unwrap()[0].0;
        let (claim, metadata) = (&Secret::new("claim"), &Map::new());
        let new = HostedClaim { service: "chat", identifier: "A", identifier_key: "a", claim, metadata };
        let row = vault.claim_hosted(member, &new).unwrap();
        assert!(vault.claim_hosted(UserRef::OWNER, &new).is_err(), "the name is taken");
        assert!(vault.claim_hosted(member, &HostedClaim { identifier_key: "b", ..new }).is_err(), "one a user");

        vault.delete_user(member).unwrap();
        vault.save_hosted(&MemberAccount { status: Some(AccountStatus::Active), ..row.clone() }).unwrap();
        let orphan = vault.hosted_again(&row).unwrap();
        assert_eq!((orphan.owner, orphan.wanted, orphan.claim), (None, Some(AccountStatus::Deleted), None));
    }
}
