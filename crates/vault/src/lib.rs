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
mod file_guard;
mod files;
mod hosted;
mod items;
mod keys;
mod logins;
mod people;
mod repair;
mod reserve;
mod restore;
mod secrets;
mod team;
#[cfg(test)]
mod testing;
mod webhooks;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use accounts::{AccountKey, AccountRow, EndedBy, ReplacedToken, ReplacedTokens, Secrets, Work};
pub use api_keys::{KeyRow, NewKey};
pub use audit::AuditRecord;
pub use backup::{Files, OpenedBackup, Snapshot};
pub use error::{Result, VaultError};
pub use file_guard::file_id;
pub use files::write_durably;
pub use hosted::{HostedClaim, HostedRow, ServiceRow};
pub use items::{ItemCursor, ItemFilter, PageOutcome, PageWrite, Reach};
pub use keys::{KeyHome, SuppliedKey, Unlock};
pub use logins::{Grant, Imported, ImportedRow, Issuer, Saved};
use parking_lot::{Mutex, RwLock};
pub use repair::repair;
pub use reserve::{LEAST_FREE_BYTES, free_bytes, has_room};
use rusqlite::{Connection, Transaction, TransactionBehavior};
pub use webhooks::{Arrival, Backlog, Room, Standing, SubscriptionRow};

use crate::keys::{DataKeys, KeyState};
use crate::reserve::Reserve;
use crate::writer::{UntilWrite, Writer, Writing};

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
    reserve: Reserve,
    writer: Writer,
    keys: RwLock<KeyState>,
    /// For quick reads only, so that a token never waits behind a listing.
    token_reader: Mutex<Connection>,
    list_reader: Mutex<Connection>,
    /// The two lookups of a token request. The secrets stay sealed.
    by_name: UntilWrite<(i64, String), Option<Arc<AccountRow>>>,
    by_key: UntilWrite<AccountKey, accounts::Sealed>,
    opened_files: Mutex<file_guard::FileIds>,
    opened_folder: Option<(u64, u64)>,
    file_notice: Mutex<Option<String>>,
}

impl Vault {
    /// Opens or creates the database. It starts locked; see [`Vault::unlock`].
    pub fn open(path: &Path) -> Result<Self> {
        files::remove_scratch_beside(path);
        let (reserve, folder) = (Reserve::beside(path), path.parent().unwrap_or(path));
        // Even to read, SQLite must make its side files.
        let writer = loop {
            match database::open_writer(path, database::MIGRATIONS) {
                Err(error) if error.may_be_lack_of_space() && !has_room(folder) => {
                    reserve.release().then_some(()).ok_or(VaultError::DiskFull)?
                }
                opened => break opened?,
            }
        };
        reserve.refill();
        Ok(Self {
            path: path.to_owned(),
            key_change: Mutex::new(()),
            keys: RwLock::new(KeyState::not_tried(&writer)?),
            writer: Writer::new(writer),
            token_reader: Mutex::new(database::open_reader(path)?),
            list_reader: Mutex::new(database::open_reader(path)?),
            by_name: UntilWrite::default(),
            by_key: UntilWrite::default(),
            reserve,
            opened_files: Mutex::new(file_guard::ids_of(path)),
            opened_folder: file_id(folder),
            file_notice: Mutex::new(None),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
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

    /// Commits a write that changes nothing, to show that one can be.
    pub fn check_writing(&self) -> Result<()> {
        self.reserve.refill();
        let mut writer = self.writer()?;
        let transaction = writer.transaction_with_behavior(TransactionBehavior::Immediate)?;
        transaction.pragma_update(None, "user_version", database::MIGRATIONS.len() as i64)?;
        Ok(transaction.commit()?)
    }

    /// Empties the write-ahead log, where erased and replaced ciphertexts would otherwise stay.
    pub fn scrub(&self) -> Result<()> {
        database::scrub(&*self.writer()?)
    }

    /// Empties the page caches of the connections that are not in use.
    pub fn release_memory(&self) {
        for connection in [self.writer.shared(), &self.list_reader].into_iter().filter_map(Mutex::try_lock) {
            let _ = connection.execute_batch("PRAGMA shrink_memory");
        }
    }

    /// The writer, once it is known to reach the file that the next start opens.
    fn writer(&self) -> Result<Writing<'_>> {
        let mut writer = self.writer.lock();
        self.follow_files(&mut writer)?;
        // A file that could only be read at the start may have been mended since.
        if writer.is_readonly(rusqlite::MAIN_DB)? {
            self.reopen(&mut writer)?;
        }
        Ok(writer)
    }

    /// One durable transaction. A locked vault is never written to.
    fn write<T>(&self, work: impl FnOnce(&Transaction<'_>, &DataKeys) -> Result<T>) -> Result<T> {
        // The files are checked afterwards: in a folder that was only renamed, the commit still counts.
        let mut writer = self.writer.lock();
        let outcome = {
            let keys = self.keys.read();
            let keys = keys.data_keys()?;
            let transaction = writer.transaction_with_behavior(TransactionBehavior::Immediate)?;
            let outcome = work(&transaction, keys)?;
            transaction.commit()?;
            outcome
        };
        self.follow_files(&mut writer)?;
        Ok(outcome)
    }

    /// For what can be fetched again, and so must leave the last of the disk to tokens.
    fn write_if_room<T>(&self, work: impl FnOnce(&Transaction<'_>, &DataKeys) -> Result<T>) -> Result<T> {
        if has_room(self.folder()) { self.write(work) } else { Err(VaultError::DiskFull) }
    }

    /// For what a login depends on. On a full disk it reuses the log's space, and then draws on the reserve.
    fn write_with_reserve<T>(&self, work: impl Fn(&Transaction<'_>, &DataKeys) -> Result<T>) -> Result<T> {
        let mut has_reused_log = false;
        loop {
            match self.write(&work) {
                Err(error) if error.may_be_lack_of_space() && !has_room(self.folder()) => {
                    if !std::mem::replace(&mut has_reused_log, true) {
                        let _ = self.writer.lock().execute_batch("PRAGMA wal_checkpoint(RESTART)");
                    } else if !self.reserve.release() {
                        return Err(VaultError::DiskFull);
                    }
                }
                outcome => return outcome,
            }
        }
    }
}
