//! Writes that nobody waits for: times of use, and scrubbing the database's log.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use derive_new::new;
use lanyard_vault::Vault;
use tokio::sync::Notify;

use super::blocking;

/// How long a replaced ciphertext can stay in the write-ahead log.
const SCRUB_DELAY: Duration = Duration::from_secs(1);
/// How much of `lastUsedAt` a crash can lose.
const USE_DELAY: Duration = Duration::from_secs(30);

/// Gathers uses, so that reading a token never waits for the disk.
#[derive(Default)]
pub(crate) struct UsageWriter {
    used: Notify,
    has_unwritten: AtomicBool,
}

impl UsageWriter {
    pub(crate) fn note_use(&self) {
        if !self.has_unwritten.swap(true, Ordering::Relaxed) {
            self.used.notify_one();
        }
    }

    pub(crate) async fn run(&self, write: impl Fn()) {
        loop {
            self.used.notified().await;
            tokio::time::sleep(USE_DELAY).await;
            self.has_unwritten.store(false, Ordering::Relaxed);
            write();
        }
    }
}

/// Removes replaced ciphertexts from the write-ahead log.
#[derive(new)]
pub(crate) struct WalScrubber {
    vault: Arc<Vault>,
    #[new(default)]
    wanted: Notify,
}

impl WalScrubber {
    pub(crate) fn soon(&self) {
        self.wanted.notify_one();
    }

    /// False when it must be tried again, which is then arranged.
    pub(crate) fn now(&self) -> bool {
        blocking(|| self.vault.scrub()).inspect_err(|_| self.soon()).is_ok()
    }

    pub(crate) async fn run(self: Arc<Self>) {
        loop {
            self.wanted.notified().await;
            tokio::time::sleep(SCRUB_DELAY).await;
            if !self.now() {
                tokio::time::sleep(USE_DELAY).await;
            }
        }
    }
}
