//! Opening the vault: at the start, whenever it is needed, and now and then unasked.
//!
//! A keychain call can block for good, so no request waits long for one.

mod rotation;

use std::collections::BTreeSet;
use std::env;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use derive_new::new;
use lanyard_protocol::{ApiResult, KEY_FILE_VARIABLE, KEY_VARIABLE, Secret};
use lanyard_vault::{SuppliedKey, Unlock, Vault, VaultError};
use parking_lot::Mutex;
pub(crate) use rotation::rotate_when_due;
use tokio::sync::watch;
use tokio::time::Instant;

use crate::events::Events;
use crate::notifier::Notifier;
use crate::runtime::{Changes, SingleFlight, WalScrubber, blocking};
use crate::settings::SettingsStore;

/// From the start of an attempt, how long requests wait for it.
const PATIENCE: Duration = Duration::from_secs(3);
/// Time for a keychain to come up at login, or for the user to type the passphrase.
const ALERT_AFTER: Duration = Duration::from_secs(120);
const LONGEST_RETRY_GAP: Duration = Duration::from_secs(60);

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

#[derive(new)]
pub(crate) struct VaultKeys {
    vault: Arc<Vault>,
    settings: Arc<SettingsStore>,
    changes: Arc<Changes>,
    events: Arc<Events>,
    scrubber: Arc<WalScrubber>,
    notifier: Arc<Notifier>,
    /// The key from the environment.
    supplied: Option<SuppliedKey>,
    #[new(default)]
    attempt: SingleFlight<()>,
    #[new(value = "Mutex::new(Instant::now())")]
    attempt_began: Mutex<Instant>,
    #[new(default)]
    opened: watch::Sender<()>,
}

impl VaultKeys {
    pub(crate) fn start_unlocking(self: &Arc<Self>) {
        let (first, keys) = (self.attempt_unlock(false), self.clone());
        tokio::spawn(async move {
            first.await;
            let alert = tokio::spawn(keys.clone().tell_of_lock());
            // At login the daemon may well be up before the keychain.
            let mut gap = Duration::from_secs(1);
            while keys.vault.is_locked() {
                tokio::time::sleep(gap).await;
                keys.attempt_unlock(true).await;
                gap = LONGEST_RETRY_GAP.min(gap * 3 / 2);
            }
            alert.abort();
        });
    }

    /// Nothing is refreshed while the vault is locked, and nobody may be looking.
    async fn tell_of_lock(self: Arc<Self>) {
        tokio::time::sleep(ALERT_AFTER).await;
        let status = self.vault.status();
        if let Some(reason) = status.reason.filter(|_| status.key_source.is_some()) {
            let body = format!("No account is kept fresh. {reason}");
            self.notifier.clone().tell_once("Lanyard's vault is locked".into(), body).await;
        }
    }

    /// Ticks when the vault has been opened.
    pub(crate) fn watch(&self) -> watch::Receiver<()> {
        self.opened.subscribe()
    }

    /// Puts back what `take_key_from_environment` took.
    pub(crate) fn pass_key_to(&self, successor: &mut Command) {
        match &self.supplied {
            Some(SuppliedKey::Hex(digits)) => successor.env(KEY_VARIABLE, digits.expose()),
            Some(SuppliedKey::File(path)) => successor.env(KEY_FILE_VARIABLE, path),
            _ => successor,
        };
    }

    pub(crate) async fn require_unlocked(self: &Arc<Self>) -> ApiResult<()> {
        // An attempt goes on after it has opened the vault, to commit the tokens that were set aside.
        if !self.vault.is_locked() && self.attempt.under_way().is_none() {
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
        if self.attempt.under_way().is_none() {
            *self.attempt_began.lock() = Instant::now();
        }
        let keys = self.clone();
        let result = self.attempt.join_or_start(async move { drop(keys.unlock_with(None, quietly)) });
        let deadline = *self.attempt_began.lock() + PATIENCE;
        async move { drop(tokio::time::timeout_at(deadline, result).await) }
    }

    /// One attempt, for as long as it takes. Without `given`, the key from the environment is tried.
    fn unlock_with(&self, given: Option<&SuppliedKey>, quietly: bool) -> ApiResult<()> {
        let before = self.vault.status();
        let supplied = given.or(self.supplied.as_ref());
        let outcome = blocking(|| self.vault.unlock(Unlock { supplied, quietly }));
        if self.vault.status() != before {
            match &outcome {
                Ok(()) => self.vault_opened(),
                Err(error) => tracing::warn!("{error}"),
            }
            self.events.reload_clients();
        }
        Ok(outcome?)
    }

    /// The environment's and the vault's own. They differ once the key has moved.
    pub(crate) fn key_files(&self) -> BTreeSet<PathBuf> {
        let mut files = BTreeSet::from_iter(self.vault.key_file());
        if let Some(SuppliedKey::File(path)) = &self.supplied {
            files.insert(path.clone());
        }
        files
    }

    pub(crate) fn is_key_in_place(&self) -> bool {
        blocking(|| self.vault.is_key_in_place(self.supplied.as_ref())).unwrap_or(true)
    }

    /// Whether a new start would find the vault no more locked than it is.
    pub(crate) fn would_unlock_again(&self) -> bool {
        self.vault.is_locked() || blocking(|| self.vault.opens_unattended(self.supplied.as_ref()))
    }

    fn vault_opened(&self) {
        tracing::info!("the vault is open");
        let settings = self.settings.get();
        let usable = settings.providers.entries().filter_map(|(_, entry)| entry.provider.as_ref().ok());
        let own_servers: Vec<&str> = usable.filter(|it| it.is_own_server).map(|it| it.id.as_str()).collect();
        let outcomes = blocking(|| {
            [
                self.vault.commit_set_aside(),
                self.vault.bind_secrets_to_issuers(),
                self.vault.mark_own_servers(&own_servers),
            ]
        });
        outcomes.into_iter().filter_map(Result::err).for_each(|error| tracing::warn!("{error}"));
        // A daemon that was killed may have left replaced secrets in the log.
        self.scrubber.soon();
        self.opened.send_replace(());
        self.changes.all();
    }
}
