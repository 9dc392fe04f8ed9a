//! When each account's subscriptions are next looked at.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use lanyard_vault::AccountKey;
use parking_lot::Mutex;
use tokio::sync::{Notify, OwnedMutexGuard};

#[derive(Default)]
pub(super) struct Renewer {
    /// The grant that each plan is for, and when it is due; `None` while it is being carried out.
    pub plans: Mutex<HashMap<AccountKey, (Timestamp, Option<Timestamp>)>>,
    pub turns: Mutex<HashMap<AccountKey, Arc<tokio::sync::Mutex<()>>>>,
    pub changed: Notify,
}

impl Renewer {
    /// Each account is then looked at when it is next planned.
    pub(super) fn forget_plans(&self) {
        self.plans.lock().clear();
    }

    /// One change at a time to an account's subscriptions.
    pub(super) async fn turn(&self, key: AccountKey) -> OwnedMutexGuard<()> {
        let turn = self.turns.lock().entry(key).or_default().clone();
        turn.lock_owned().await
    }

    pub(super) fn look_again(&self, key: AccountKey, at: Timestamp) {
        if let Some((_, due)) = self.plans.lock().get_mut(&key) {
            *due = Some(due.map_or(at, |due| due.min(at)));
        }
        self.changed.notify_one();
    }
}
