//! Opening the vault: at the start, whenever it is needed, and now and then unasked.
//!
//! A keychain call can block for good, so no request waits long for one.

use std::collections::BTreeSet;
use std::env;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use lanyard_protocol::{ApiResult, KEY_FILE_VARIABLE, KEY_VARIABLE, Secret};
use lanyard_vault::{SuppliedKey, Unlock, VaultError};
use parking_lot::Mutex;
use tokio::time::Instant;

use crate::alerts;
use crate::daemon::Daemon;
use crate::flight::Flight;

/// From the start of an attempt, how long requests wait for it.
const PATIENCE: Duration = Duration::from_secs(3);
/// Time for a keychain to come up at login, or for the user to type the passphrase.
const ALERT_AFTER: Duration = Duration::from_secs(120);
const LONGEST_RETRY_GAP: Duration = Duration::from_secs(60);

pub(crate) struct Unlocker {
    supplied: Option<SuppliedKey>,
    attempt: Flight<()>,
    began: Mutex<Instant>,
}

impl Unlocker {
    pub(crate) fn new(supplied: Option<SuppliedKey>) -> Self {
        Self { supplied, attempt: Flight::default(), began: Mutex::new(Instant::now()) }
    }

    /// Puts back what `take_key_from_environment` took.
    pub(crate) fn pass_key_to(&self, successor: &mut Command) {
        match &self.supplied {
            Some(SuppliedKey::Hex(digits)) => successor.env(KEY_VARIABLE, digits.expose()),
            Some(SuppliedKey::File(path)) => successor.env(KEY_FILE_VARIABLE, path),
            _ => successor,
        };
    }
}

/// Must be called before any thread is started.
pub(crate) fn take_key_from_environment() -> Option<SuppliedKey> {
    let set = |name| env::var_os(name).filter(|value| !value.is_empty());
    let digits = set(KEY_VARIABLE).map(|digits| SuppliedKey::Hex(Secret::new(digits.to_string_lossy())));
    // SAFETY: the process has one thread. The browser that the daemon opens must not inherit the key.
    #[expect(unsafe_code)]
    unsafe {
        env::remove_var(KEY_VARIABLE);
    }
    digits.or_else(|| set(KEY_FILE_VARIABLE).and_then(|path| std::path::absolute(path).ok()).map(SuppliedKey::File))
}

pub(crate) fn start(daemon: &Arc<Daemon>) {
    let (first, daemon) = (daemon.attempt_unlock(false), daemon.clone());
    tokio::spawn(async move {
        first.await;
        let alert = tokio::spawn({
            let daemon = daemon.clone();
            async {
                tokio::time::sleep(ALERT_AFTER).await;
                alerts::tell_of_lock(daemon).await;
            }
        });
        // At login the daemon may well be up before the keychain.
        let mut gap = Duration::from_secs(1);
        while daemon.vault.is_locked() {
            tokio::time::sleep(gap).await;
            daemon.attempt_unlock(true).await;
            gap = LONGEST_RETRY_GAP.min(gap * 3 / 2);
        }
        alert.abort();
    });
}

impl Daemon {
    pub(crate) async fn require_unlocked(self: &Arc<Self>) -> ApiResult<()> {
        if !self.vault.is_locked() {
            return Ok(());
        }
        // Boxed, since every request for a token carries this future.
        Box::pin(self.attempt_unlock(false)).await;
        self.vault.status().reason.map_or(Ok(()), |reason| Err(VaultError::Locked(reason).into()))
    }

    /// For a caller that only looks, and so must not bring up a password dialog.
    pub(crate) async fn try_unlock_quietly(self: &Arc<Self>) {
        if self.vault.is_locked() {
            self.attempt_unlock(true).await;
        }
    }

    /// Joins the attempt under way or starts one at once. Its future waits for a while only.
    fn attempt_unlock(self: &Arc<Self>, quietly: bool) -> impl Future<Output = ()> + use<> {
        let unlocker = &self.unlocker;
        if unlocker.attempt.under_way().is_none() {
            *unlocker.began.lock() = Instant::now();
        }
        let daemon = self.clone();
        let landing = unlocker.attempt.join_or_start(async move { drop(daemon.unlock_with(None, quietly)) });
        let deadline = *unlocker.began.lock() + PATIENCE;
        async move { drop(tokio::time::timeout_at(deadline, landing).await) }
    }

    /// One attempt, for as long as it takes. Without `given`, the key from the environment is tried.
    pub(crate) fn unlock_with(&self, given: Option<&SuppliedKey>, quietly: bool) -> ApiResult<()> {
        let before = self.vault.status();
        let supplied = given.or(self.unlocker.supplied.as_ref());
        let outcome = self.on_disk(|vault| vault.unlock(Unlock { supplied, quietly }));
        if self.vault.status() != before {
            match &outcome {
                Ok(()) => self.vault_opened(),
                Err(error) => tracing::warn!("{error}"),
            }
            self.reload_clients();
        }
        Ok(outcome?)
    }

    /// The environment's and the vault's own. They differ once the key has moved.
    pub(crate) fn key_files(&self) -> BTreeSet<PathBuf> {
        let mut files = BTreeSet::from_iter(self.vault.key_file());
        if let Some(SuppliedKey::File(path)) = &self.unlocker.supplied {
            files.insert(path.clone());
        }
        files
    }

    pub(crate) fn is_key_in_place(&self) -> bool {
        self.on_disk(|vault| vault.is_key_in_place(self.unlocker.supplied.as_ref())).unwrap_or(true)
    }

    /// Whether a new start would find the vault no more locked than it is.
    pub(crate) fn would_unlock_again(&self) -> bool {
        self.vault.is_locked() || self.on_disk(|vault| vault.opens_unattended(self.unlocker.supplied.as_ref()))
    }

    pub(crate) fn has_key_from_environment(&self) -> bool {
        self.unlocker.supplied.is_some()
    }

    pub(crate) fn vault_opened(&self) {
        tracing::info!("the vault is open");
        let settings = self.settings();
        let usable = settings.providers.entries().filter_map(|(_, entry)| entry.provider.as_ref().ok());
        let own_servers: Vec<&str> = usable.filter(|it| it.is_own_server).map(|it| it.id.as_str()).collect();
        let outcomes = self.on_disk(|vault| {
            [vault.commit_set_aside(), vault.bind_secrets_to_issuers(), vault.mark_own_servers(&own_servers)]
        });
        outcomes.into_iter().filter_map(Result::err).for_each(|error| tracing::warn!("{error}"));
        // A daemon that was killed may have left replaced secrets in the log.
        self.upkeep.note_replaced_secret();
        self.upkeep.keys_may_be_due.notify_one();
        self.resume_webhooks();
        self.hosted.may_be_unsettled.notify_one();
        self.plan_all();
    }
}
