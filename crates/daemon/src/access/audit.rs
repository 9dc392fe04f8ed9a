//! The audit log. Entries gather in memory, so that reading a token never waits for the disk.

use std::collections::HashMap;
use std::sync::Arc;

use derive_new::new;
use jiff::Timestamp;
use lanyard_protocol::{ApiResult, AuditEntry, AuditOutcome, AuditQuery, clock, text};
use lanyard_vault::{AccountRow, AuditRecord, UserRef, Vault};
use parking_lot::Mutex;

use super::wording::describe;
use super::{Access, Credentials};
use crate::input::LONGEST_NAME;
use crate::runtime::{UsageWriter, blocking};

/// Actor, the key's name, subject, action and outcome.
type Likeness = (UserRef, Option<String>, Subject, &'static str, &'static str);

/// What an action was done to.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Subject {
    /// Whose account it is.
    holder: Option<UserRef>,
    account: Option<String>,
    about: Option<String>,
}

impl Subject {
    pub(crate) fn account(account: &AccountRow) -> Self {
        Self::named(Some(account.key.scope()), &account.name)
    }

    /// Also a self-hosted service, or an account on one.
    pub(crate) fn named(holder: Option<UserRef>, name: &str) -> Self {
        Self { holder, account: Some(name.into()), about: None }
    }

    /// A key or a user.
    pub(crate) fn about(name: &str) -> Self {
        Self { about: Some(text::excerpt(name, LONGEST_NAME)), ..Self::default() }
    }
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

    pub(crate) fn record(&self, access: &Access, subject: Subject, action: &'static str, outcome: AuditOutcome) {
        let key = access.key.as_ref();
        let user = access.acts_for.as_ref().map(|(_, name)| name).or(key.map(|key| &key.view.user));
        let likeness = (access.scope, key.map(|key| key.view.name.clone()), subject, action, outcome.as_str());
        self.gather(likeness, key.map_or(access.scope, |key| key.scope), user.map_or("owner", |user| user), outcome);
    }

    /// For a request that was not let in. A key that was never ours is left out, or strangers could fill the log.
    pub(crate) fn record_dead_key(&self, credentials: &Credentials) {
        let Some(hash) = &credentials.key_hash else { return };
        let (action, (scope, name, user)) = match (self.vault.key_with_hash(hash), self.vault.revoked_key(hash)) {
            (Ok(Some(key)), _) => ("useExpiredKey", (key.scope, key.view.name, key.view.user)),
            (_, Ok(Some(revoked))) => ("useRevokedKey", revoked),
            _ => return,
        };
        let refused = AuditOutcome::Refused;
        self.gather((scope, Some(name), Subject::default(), action, refused.as_str()), scope, &user, refused);
    }

    fn gather(&self, likeness: Likeness, actor: UserRef, user: &str, outcome: AuditOutcome) {
        let first = |(_, key, subject, action, _): &Likeness| AuditRecord {
            actor,
            holder: subject.holder,
            entry: AuditEntry {
                at: clock::now(),
                user: user.into(),
                key: key.clone(),
                account: subject.account.clone(),
                action: (*action).into(),
                allowed: outcome != AuditOutcome::Refused,
                count: 0,
                outcome: Some(outcome),
                about: subject.about.clone(),
                description: String::new(),
            },
        };
        self.gathered.lock().entry(likeness).or_insert_with_key(first).entry.count += 1;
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
        let entries = blocking(|| self.vault.audit(access.scope, access.is_admin(), query))?;
        Ok(entries.into_iter().map(|entry| AuditEntry { description: describe(&entry), ..entry }).collect())
    }
}
