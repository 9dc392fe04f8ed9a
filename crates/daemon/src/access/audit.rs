//! The audit log. Entries gather in memory, so that reading a token never waits for the disk.

use std::collections::HashMap;
use std::sync::Arc;

use derive_new::new;
use jiff::Timestamp;
use lanyard_protocol::{ApiResult, AuditEntry, AuditQuery, clock};
use lanyard_vault::{AccountKey, AccountRow, AuditRecord, UserRef, Vault};
use parking_lot::Mutex;

use super::Access;
use crate::runtime::{UsageWriter, blocking};

/// Actor, key, subject, action, and whether it was allowed.
type Likeness = (UserRef, Option<i64>, Subject, &'static str, bool);

#[derive(PartialEq, Eq, Hash)]
enum Subject {
    Account(Option<AccountKey>),
    Named(String),
}

#[derive(new)]
pub(crate) struct AuditLog {
    vault: Arc<Vault>,
    #[new(default)]
    writer: UsageWriter,
    #[new(default)]
    gathered: Mutex<HashMap<Likeness, AuditRecord>>,
    #[new(default)]
    key_uses: Mutex<HashMap<i64, Timestamp>>,
}

impl AuditLog {
    pub(crate) async fn run(self: Arc<Self>) {
        self.writer.run(|| self.write()).await;
    }

    pub(crate) fn record(&self, access: &Access, account: Option<&AccountRow>, action: &'static str, allowed: bool) {
        let (holder, name) = account.map(|account| (account.key.scope(), account.name.as_str())).unzip();
        self.gather(access, Subject::Account(account.map(|account| account.key)), (holder, name), action, allowed);
    }

    /// For a self-hosted service, or an account on one.
    pub(crate) fn record_named(
        &self,
        access: &Access,
        holder: Option<UserRef>,
        name: &str,
        action: &'static str,
        allowed: bool,
    ) {
        self.gather(access, Subject::Named(name.into()), (holder, Some(name)), action, allowed);
    }

    fn gather(
        &self,
        access: &Access,
        subject: Subject,
        (holder, name): (Option<UserRef>, Option<&str>),
        action: &'static str,
        allowed: bool,
    ) {
        let key = access.key.as_ref();
        let likeness = (access.scope, key.map(|key| key.id), subject, action, allowed);
        let first = || AuditRecord {
            actor: key.map_or(access.scope, |key| key.scope),
            holder,
            entry: AuditEntry {
                at: clock::now(),
                user: access
                    .acts_for
                    .as_ref()
                    .map(|(_, name)| name)
                    .or(key.map(|key| &key.view.user))
                    .map_or("owner".into(), Clone::clone),
                key: key.map(|key| key.view.name.clone()),
                account: name.map(Into::into),
                action: action.into(),
                allowed,
                count: 0,
            },
        };
        self.gathered.lock().entry(likeness).or_insert_with(first).entry.count += 1;
        self.writer.note_use();
    }

    pub(crate) fn note_key_use(&self, access: &Access) {
        if let Some(key) = &access.key {
            self.key_uses.lock().insert(key.id, clock::now());
            self.writer.note_use();
        }
    }

    /// What cannot be written stays in memory for the next time.
    pub(crate) fn write(&self) {
        let gathered = std::mem::take(&mut *self.gathered.lock());
        let key_uses: Vec<_> = self.key_uses.lock().drain().collect();
        let mut records: Vec<AuditRecord> = gathered.values().cloned().collect();
        records.sort_by_key(|record| record.entry.at);
        if (!records.is_empty() || !key_uses.is_empty())
            && blocking(|| self.vault.record_audit(&records, &key_uses)).is_err()
        {
            let mut newer = self.gathered.lock();
            for (likeness, mut record) in gathered {
                record.entry.count += newer.get(&likeness).map_or(0, |since| since.entry.count);
                newer.insert(likeness, record);
            }
        }
    }

    pub(crate) fn read(&self, access: &Access, query: &AuditQuery) -> ApiResult<Vec<AuditEntry>> {
        self.write();
        Ok(blocking(|| self.vault.audit(access.scope, access.is_admin(), query))?)
    }
}
