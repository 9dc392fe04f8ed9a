//! Synced items, in a file of their own. They can be fetched again, so a file that fails is given up, not mended.
//!
//! No commit spans both files. The vault says which file is the mirror and whose items it may show, and the mirror
//! catches up afterwards.

mod batches;
mod copies;
mod file;
mod find;
mod held;
mod import;
mod ledger;
mod matcher;
mod open;
mod read;
mod remove;
mod search;
mod sizes;
mod store;
#[cfg(test)]
mod tests;
mod words;
mod write;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

pub use batches::{Batches, Span, Times};
pub(crate) use copies::BackedUpItems;
pub use copies::MirrorCopy;
use file::OpenFile;
pub use ledger::Holdings;
pub use matcher::Matcher;
use parking_lot::{Mutex, RwLock};
pub use read::{ItemCursor, ItemFilter, Reach};
pub use write::{ChangeSet, PageOutcome, PageWrite, StoredCollection};

use crate::Vault;

/// Locks are taken in the order of these fields, and before any of the vault's.
pub struct Mirror {
    vault: Arc<Vault>,
    path: PathBuf,
    /// Held while items are removed in bulk.
    tidying: Mutex<()>,
    /// Held for writing while the file is opened, replaced or closed.
    open: RwLock<Option<OpenFile>>,
    /// It outlives the connections, so that listing accounts opens no file.
    ledger: RwLock<Option<ledger::Ledger>>,
    losses: AtomicU64,
    on_loss: Box<dyn Fn() + Send + Sync>,
}

impl Mirror {
    /// The file is opened, or made, when it is first needed. `on_loss` hears of items that must be synced again.
    pub fn new(vault: Arc<Vault>, path: &Path, on_loss: impl Fn() + Send + Sync + 'static) -> Self {
        Self {
            vault,
            path: path.to_owned(),
            tidying: Mutex::new(()),
            open: RwLock::new(None),
            ledger: RwLock::new(None),
            losses: AtomicU64::new(0),
            on_loss: Box::new(on_loss),
        }
    }
}
