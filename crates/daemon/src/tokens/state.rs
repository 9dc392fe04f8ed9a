//! What is known of an account's tokens beyond its row.

use std::sync::Arc;

use jiff::Timestamp;
use lanyard_protocol::record::Tokens;
use parking_lot::{Mutex, MutexGuard};

use super::policy::{Doubt, Sighting};
use crate::runtime::{Retries, SingleFlight, WorkError};

#[derive(Default)]
pub(super) struct RefreshState {
    pub refresh: SingleFlight<Result<(), WorkError>>,
    pub retries: Retries,
    /// Held for writing while the account is being disconnected.
    pub leaving: Arc<tokio::sync::RwLock<()>>,
    facts: Mutex<Facts>,
}

#[derive(Default)]
pub(super) struct Facts {
    /// Refreshed tokens that the disk would not take, and the generation that they follow.
    pub unsaved: Option<(i64, Tokens)>,
    /// The last attempt to commit `unsaved` failed.
    pub save_failed: bool,
    /// `unsaved` is in the reserve file, and so outlives the daemon.
    pub is_set_aside: bool,
    /// The last refresh failed for want of a working database.
    pub cannot_write: bool,
    /// When a refusal by the API last led to a refresh.
    pub forced_refresh_at: Option<Timestamp>,
    pub doubt: Option<Doubt>,
    pub furthest_clock: Option<Sighting>,
    /// The refresh token's end is near, and refreshing does not move it.
    pub nears_fixed_end: bool,
    pub last_used_at: Option<Timestamp>,
}

impl RefreshState {
    pub(super) fn facts(&self) -> MutexGuard<'_, Facts> {
        self.facts.lock()
    }

    /// After a sign-in or a disconnect, nothing of the old login applies.
    pub(super) fn forget_login(&self) {
        self.retries.clear();
        let mut facts = self.facts();
        *facts = Facts { last_used_at: facts.last_used_at, ..Facts::default() };
    }
}
