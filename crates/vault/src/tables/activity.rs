//! The latest sign-ins, refreshes, syncs and changes of status of each account.

use lanyard_protocol::{Activity, ActivityKind, SyncReport};
use rusqlite::{Connection, params};

use crate::db::{Columns, now, to_json};
use crate::{AccountKey, Result, Vault, Work};

/// Of each kind, so that frequent syncs do not push out the sign-ins.
const KEPT: u32 = 50;

type Outcome<'a> = std::result::Result<Option<&'a SyncReport>, &'a str>;

pub(crate) fn record(connection: &Connection, key: AccountKey, kind: ActivityKind, outcome: Outcome<'_>) -> Result<()> {
    let (organization, kind) = (key.scope.organization, kind.as_str());
    connection
        .prepare_cached(
            "INSERT INTO activity (organization_id, account_id, kind, at, error, report) VALUES (?, ?, ?, ?, ?, ?)",
        )?
        .execute(params![organization, key.id, kind, now(), outcome.err(), to_json(&outcome.ok().flatten())?])?;
    connection
        .prepare_cached(
            "DELETE FROM activity WHERE id IN (SELECT id FROM activity WHERE organization_id = ? AND account_id = ? AND kind = ?
                ORDER BY id DESC LIMIT -1 OFFSET ?)",
        )?
        .execute(params![organization, key.id, kind, KEPT])?;
    Ok(())
}

impl Vault {
    /// In a commit of its own, and only if it can be: no line of history is worth a token.
    pub(crate) fn record_activity(&self, key: AccountKey, kind: ActivityKind, outcome: Outcome<'_>) {
        let _ = self.write_if_room(|transaction, _| record(transaction, key, kind, outcome));
    }

    pub fn record_failed_attempt(&self, key: AccountKey, work: Work, error: &str) {
        let kind = if work == Work::Sync { ActivityKind::Sync } else { ActivityKind::Refresh };
        self.record_activity(key, kind, Err(error));
    }

    /// For what changes an account's status.
    pub fn record_change(&self, key: AccountKey, kind: ActivityKind, cause: Option<&str>) {
        self.record_activity(key, kind, cause.map_or(Ok(None), Err));
    }

    /// Newest first.
    pub fn activity(&self, key: AccountKey) -> Result<Vec<Activity>> {
        self.newest_activity(key, "ORDER BY id DESC")
    }

    pub fn last_sync(&self, key: AccountKey) -> Result<Option<Activity>> {
        Ok(self.newest_activity(key, "AND kind = 'sync' ORDER BY id DESC LIMIT 1")?.pop())
    }

    fn newest_activity(&self, key: AccountKey, clauses: &str) -> Result<Vec<Activity>> {
        let reader = self.list_reader.lock();
        let mut query = reader.prepare_cached(&format!(
            "SELECT kind, at, error, report FROM activity WHERE organization_id = ? AND account_id = ? {clauses}"
        ))?;
        let rows = query.query_map([key.scope.organization, key.id], |row| {
            let mut columns = Columns::of(row);
            let kind = columns.word(ActivityKind::from_word)?.unwrap_or(ActivityKind::Sync);
            Ok(Activity {
                kind,
                at: columns.time()?.unwrap_or_default(),
                error: columns.value()?,
                report: columns.json()?,
            })
        })?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }
}
