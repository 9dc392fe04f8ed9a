//! Who used which account, and when.

use jiff::Timestamp;
use lanyard_protocol::{AuditEntry, AuditQuery};
use rusqlite::params;

use crate::db::{Columns, millis, to_json};
use crate::{Result, UserRef, Vault};

/// For each organisation, so that none can push out another's.
const KEPT: u32 = 50_000;
const DEFAULT_LIMIT: u32 = 100;

#[derive(Clone)]
pub struct AuditRecord {
    pub actor: UserRef,
    /// Whose account it was.
    pub holder: Option<UserRef>,
    pub entry: AuditEntry,
}

impl Vault {
    /// Also notes when each of some keys was last used.
    pub fn record_audit(&self, records: &[AuditRecord], key_uses: &[(i64, Timestamp)]) -> Result<()> {
        self.write(|transaction, _| {
            // An organisation may have been deleted since.
            let mut insert = transaction.prepare_cached(
                "INSERT INTO audit (organization_id, user_id, account_user_id, entry) SELECT id, ?2, ?3, ?4 FROM organizations WHERE id = ?1",
            )?;
            for AuditRecord { actor, holder, entry } in records {
                insert.execute(params![actor.organization, actor.user, holder.map(|holder| holder.user), to_json(entry)?])?;
            }
            let trim = "DELETE FROM audit WHERE organization_id = ?1
                AND id <= (SELECT id FROM audit WHERE organization_id = ?1 ORDER BY id DESC LIMIT 1 OFFSET ?2)";
            for organization in records.iter().map(|record| record.actor.organization).collect::<std::collections::BTreeSet<_>>() {
                transaction.execute(trim, params![organization, KEPT])?;
            }
            for (id, at) in key_uses {
                transaction.execute("UPDATE api_keys SET last_used_at = ? WHERE id = ?", params![millis(*at), id])?;
            }
            Ok(())
        })
    }

    /// What the user did and what was done to their accounts; or, with `everyones`, all of it.
    pub fn audit(&self, scope: UserRef, everyones: bool, query: &AuditQuery) -> Result<Vec<AuditEntry>> {
        let reader = self.list_reader.lock();
        let mut select = reader.prepare_cached(
            "SELECT entry FROM audit WHERE organization_id = ?1 AND (?3 OR ?2 IN (user_id, account_user_id))
                AND (?4 IS NULL OR entry ->> 'account' = ?4) AND (?5 IS NULL OR entry ->> 'key' = ?5)
             ORDER BY id DESC LIMIT ?6",
        )?;
        let values = params![
            scope.organization,
            scope.user,
            everyones,
            query.account,
            query.key,
            query.limit.unwrap_or(DEFAULT_LIMIT)
        ];
        Ok(select.query_map(values, |row| Columns::of(row).json())?.collect::<rusqlite::Result<_>>()?)
    }
}
