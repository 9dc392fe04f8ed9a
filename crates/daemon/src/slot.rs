//! What the daemon knows of an account beyond its row. It is lost at a restart.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use lanyard_protocol::record::Tokens;
use lanyard_protocol::{SyncProgress, SyncReport};
use lanyard_providers::{Fault, FaultKind};
use lanyard_vault::{AccountKey, AccountRow, Work};
use parking_lot::{Mutex, MutexGuard};

use crate::alerts::AlertKind;
use crate::backoff::Backoff;
use crate::daemon::{Daemon, Failure};
use crate::flight::Flight;
use crate::refresh::{Doubt, Sighting};

#[derive(Default)]
pub(crate) struct Slots(Mutex<HashMap<AccountKey, Arc<Slot>>>);

#[derive(Default)]
pub(crate) struct Slot {
    pub refresh: Flight<Result<(), Failure>>,
    pub sync: Flight<Result<SyncReport, Failure>>,
    /// Held for writing while the account is being disconnected.
    pub leaving: tokio::sync::RwLock<()>,
    state: Mutex<SlotState>,
}

#[derive(Default)]
pub(crate) struct SlotState {
    pub refresh_backoff: Option<Backoff>,
    pub sync_backoff: Option<Backoff>,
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
    /// Set while a sync runs.
    pub progress: Option<SyncProgress>,
    /// A sync was asked for, and has not begun.
    pub sync_wanted: bool,
    pub proxy_barred_until: Option<Timestamp>,
    pub last_used_at: Option<Timestamp>,
    /// The alert that is on its way or has been given.
    pub alerted: Option<AlertKind>,
}

impl Slots {
    pub(crate) fn of(&self, key: AccountKey) -> Arc<Slot> {
        self.0.lock().entry(key).or_default().clone()
    }

    pub(crate) fn remove(&self, key: AccountKey) {
        self.0.lock().remove(&key);
    }

    pub(crate) fn clear(&self) {
        self.0.lock().clear();
    }

    pub(crate) fn all(&self) -> Vec<(AccountKey, Arc<Slot>)> {
        self.0.lock().iter().map(|(key, slot)| (*key, slot.clone())).collect()
    }

    pub(crate) fn each(&self, act: impl Fn(&Slot)) {
        self.all().iter().for_each(|(_, slot)| act(slot));
    }
}

impl Slot {
    pub(crate) fn state(&self) -> MutexGuard<'_, SlotState> {
        self.state.lock()
    }
}

impl SlotState {
    pub(crate) fn backoff(&mut self, work: Work) -> &mut Option<Backoff> {
        match work {
            Work::Refresh => &mut self.refresh_backoff,
            Work::Sync => &mut self.sync_backoff,
        }
    }

    /// The fault to answer with, while the provider has told us to stay away.
    pub(crate) fn barring_fault(&mut self, work: Work) -> Option<Fault> {
        self.backoff(work)
            .as_ref()
            .filter(|backoff| backoff.bars(Timestamp::now()))
            .map(|backoff| backoff.fault.clone())
    }

    /// Brings forward the retries that new settings may help.
    pub(crate) fn retry_mendable_faults(&mut self) {
        use FaultKind::{Offline, Setup, Untrusted};
        for work in [Work::Refresh, Work::Sync] {
            if let Some(backoff) =
                self.backoff(work).as_mut().filter(|it| matches!(it.fault.kind, Setup | Untrusted | Offline))
            {
                backoff.retry_at = Timestamp::now();
            }
        }
    }

    pub(crate) fn forget_failures(&mut self) {
        (self.refresh_backoff, self.sync_backoff) = (None, None);
    }

    /// After a sign-in or a disconnect, nothing of the old grant applies.
    pub(crate) fn forget_grant(&mut self) {
        *self = Self { progress: self.progress, last_used_at: self.last_used_at, ..Self::default() };
    }
}

impl Daemon {
    /// Backs off after a failure, and sets the status to `error` once it lasts.
    pub(crate) fn note_failure(&self, account: &AccountRow, work: Work, fault: &Fault) {
        let slot = self.slots.of(account.key);
        let mut state = slot.state();
        let previous = state.backoff(work).take();
        let backoff = Backoff::after(previous.as_ref(), work, fault.clone(), Timestamp::now(), fastrand::f64());
        let (is_lasting, cause) = (backoff.is_lasting(), backoff.shown_fault().message);
        *state.backoff(work) = Some(backoff);
        drop(state);

        if previous.is_none_or(|previous| previous.fault != *fault) {
            tracing::warn!("{work:?} of {} failed: {fault}", account.name);
            self.on_disk(|vault| vault.record_failed_attempt(account.key, work, &fault.message));
        }
        if is_lasting && let Err(error) = self.on_disk(|vault| vault.record_failure(account.key, work, &cause)) {
            tracing::error!("{error}");
        }
    }
}
