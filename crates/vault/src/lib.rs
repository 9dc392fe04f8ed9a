//! The database and its encryption. All SQL lives here, and no query runs without a [`Scope`].
//!
//! A write returns once it is on disk. Reads have connections of their own and never wait for one.

mod accounts;
mod activity;
mod api_keys;
mod audit;
mod backup;
mod database;
mod envelope;
mod error;
mod files;
mod grants;
mod hosted;
mod items;
mod keys;
mod people;
mod secrets;
mod team;
#[cfg(test)]
mod testing;
mod webhooks;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use accounts::{AccountKey, AccountRow, Secrets, Work};
pub use api_keys::{KeyRow, NewKey};
pub use audit::AuditRecord;
pub use backup::{Files, OpenedBackup, Snapshot};
pub use error::{Result, VaultError};
pub use files::write_durably;
pub use grants::{Grant, Imported};
pub use hosted::{HostedClaim, HostedRow, ServiceRow};
pub use items::{ItemCursor, ItemFilter, PageOutcome, PageWrite, Reach};
pub use keys::{KeyHome, SuppliedKey, Unlock};
use parking_lot::{Mutex, RwLock};
use rusqlite::{Connection, Transaction, TransactionBehavior};
pub use webhooks::{Arrival, Backlog, Room, Standing, SubscriptionRow};

use crate::keys::{DataKeys, KeyState};
use crate::writer::{UntilWrite, Writer};

/// On whose behalf a query runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Scope {
    organization: i64,
    user: i64,
}

impl Scope {
    /// The owner that every vault starts with.
    pub const OWNER: Self = Self { organization: 1, user: 1 };
}

/// Locks are taken in the order of these fields.
pub struct Vault {
    path: PathBuf,
    /// Held while keys are replaced, which can take as long as a keychain dialog.
    key_change: Mutex<()>,
    writer: Writer,
    keys: RwLock<KeyState>,
    /// For quick reads only, so that a token never waits behind a listing.
    token_reader: Mutex<Connection>,
    list_reader: Mutex<Connection>,
    /// The two lookups of a token request. The secrets stay sealed.
    by_name: UntilWrite<(i64, String), Option<Arc<AccountRow>>>,
    by_key: UntilWrite<AccountKey, accounts::Sealed>,
}

impl Vault {
    /// Opens or creates the database. It starts locked; see [`Vault::unlock`].
    pub fn open(path: &Path) -> Result<Self> {
        let writer = database::open_writer(path, database::MIGRATIONS)?;
        files::remove_scratch_beside(path);
        Ok(Self {
            path: path.to_owned(),
            key_change: Mutex::new(()),
            keys: RwLock::new(KeyState::not_tried(&writer)?),
            writer: Writer::new(writer),
            token_reader: Mutex::new(database::open_reader(path)?),
            list_reader: Mutex::new(database::open_reader(path)?),
            by_name: UntilWrite::default(),
            by_key: UntilWrite::default(),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Every user, for the background work that is done on behalf of each.
    pub fn scopes(&self) -> Result<Vec<Scope>> {
        let reader = self.list_reader.lock();
        let mut users = reader.prepare("SELECT organization_id, id FROM users")?;
        let scopes = users.query_map([], |row| Ok(Scope { organization: row.get(0)?, user: row.get(1)? }))?;
        Ok(scopes.collect::<rusqlite::Result<_>>()?)
    }

    /// What SQLite finds wrong with the file. Empty when it is sound.
    pub fn integrity_faults(&self) -> Result<Vec<String>> {
        database::integrity_faults(&database::open_reader(&self.path)?)
    }

    /// Empties the write-ahead log, where erased and replaced ciphertexts would otherwise stay.
    pub fn scrub(&self) -> Result<()> {
        database::scrub(&self.writer.lock())
    }

    /// Empties the page caches of the connections that are not in use.
    pub fn release_memory(&self) {
        for connection in [self.writer.shared(), &self.list_reader].into_iter().filter_map(Mutex::try_lock) {
            let _ = connection.execute_batch("PRAGMA shrink_memory");
        }
    }

    /// One durable transaction. A locked vault is never written to.
    fn write<T>(&self, work: impl FnOnce(&Transaction<'_>, &DataKeys) -> Result<T>) -> Result<T> {
        let mut writer = self.writer.lock();
        let keys = self.keys.read();
        let keys = keys.data_keys()?;
        let transaction = writer.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let outcome = work(&transaction, keys)?;
        transaction.commit()?;
        Ok(outcome)
    }
}
