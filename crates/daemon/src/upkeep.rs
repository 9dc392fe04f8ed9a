//! Writes that nobody waits for, done in batches: times of use, and scrubbing the database's log.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use lanyard_protocol::{ApiError, ApiResult};
use tokio::sync::Notify;

use crate::daemon::Daemon;

/// How long a replaced ciphertext can stay in the write-ahead log.
const SCRUB_DELAY: Duration = Duration::from_secs(1);
/// How much of `lastUsedAt` a crash can lose.
const USE_DELAY: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(crate) struct Upkeep {
    pub keys_may_be_due: Notify,
    secret_replaced: Notify,
    token_used: Notify,
    has_unwritten_uses: AtomicBool,
}

impl Upkeep {
    pub(crate) fn note_replaced_secret(&self) {
        self.secret_replaced.notify_one();
    }

    pub(crate) fn note_use(&self) {
        if !self.has_unwritten_uses.swap(true, Ordering::Relaxed) {
            self.token_used.notify_one();
        }
    }
}

pub(crate) async fn run(daemon: Arc<Daemon>) {
    let scrubbing = async {
        loop {
            daemon.upkeep.secret_replaced.notified().await;
            tokio::time::sleep(SCRUB_DELAY).await;
            if !daemon.scrub_now() {
                tokio::time::sleep(USE_DELAY).await;
            }
        }
    };
    let writing_uses = async {
        loop {
            daemon.upkeep.token_used.notified().await;
            tokio::time::sleep(USE_DELAY).await;
            daemon.write_uses();
        }
    };
    tokio::join!(scrubbing, writing_uses);
}

/// The last writes of a daemon that stops.
pub(crate) fn finish(daemon: &Daemon) {
    if let Err(error) = daemon.require_tokens_on_disk() {
        tracing::error!("{error}");
    }
    if !daemon.vault.is_locked() {
        daemon.write_uses();
        daemon.scrub_now();
    }
}

impl Daemon {
    /// False when it must be tried again, which is then arranged.
    pub(crate) fn scrub_now(&self) -> bool {
        let scrubbed = self.on_disk(|vault| vault.scrub());
        scrubbed.inspect_err(|_| self.upkeep.note_replaced_secret()).is_ok()
    }

    /// Refuses while stopping would lose a login.
    pub(crate) fn request_stop(&self) -> ApiResult<()> {
        self.require_tokens_on_disk()?;
        self.stop_requested.notify_one();
        Ok(())
    }

    /// Tries every account's unsaved tokens. Those in the reserve file outlive the daemon, and so are no fault.
    pub(crate) fn require_tokens_on_disk(&self) -> ApiResult<()> {
        let waiting = self.slots.all().into_iter().filter(|(_, slot)| slot.state().save_failed);
        let failures =
            waiting.filter_map(|(key, slot)| self.save_unsaved(key).err().filter(|_| !slot.state().is_set_aside));
        failures.last().map_or(Ok(()), Err)
    }

    pub(crate) fn save_all_unsaved(&self) -> Result<(), ApiError> {
        self.slots
            .all()
            .into_iter()
            .filter(|(_, slot)| slot.state().save_failed)
            .try_for_each(|(key, _)| self.save_unsaved(key).map(drop))
    }

    fn write_uses(&self) {
        self.upkeep.has_unwritten_uses.store(false, Ordering::Relaxed);
        self.write_audit();
        let slots = self.slots.all();
        let uses: Vec<_> = slots.iter().filter_map(|(key, slot)| Some((*key, slot.state().last_used_at?))).collect();
        if let Err(error) = self.on_disk(|vault| vault.record_uses(&uses)) {
            return tracing::warn!("{error}");
        }
        for (key, at) in uses {
            self.slots.of(key).state().last_used_at.take_if(|latest| *latest == at);
            self.account_changed(key);
        }
    }
}
