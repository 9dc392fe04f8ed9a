//! The failures of one kind of work for one account.

use jiff::Timestamp;
use lanyard_protocol::clock;
use lanyard_providers::{FaultKind, ProviderError};
use lanyard_vault::{AccountRow, Vault, Work};
use parking_lot::Mutex;

use super::backoff::Backoff;
use super::blocking;

/// They count only for the login that they happened to, so a new sign-in starts afresh.
#[derive(Default)]
pub(crate) struct Retries(Mutex<Option<(Timestamp, Backoff)>>);

impl Retries {
    pub(crate) fn backoff(&self, account: &AccountRow) -> Option<Backoff> {
        self.0.lock().clone().filter(|(login, _)| *login == account.granted_at).map(|(_, backoff)| backoff)
    }

    /// The backoff, while the provider has told us to stay away.
    pub(crate) fn bar(&self, account: &AccountRow) -> Option<Backoff> {
        self.backoff(account).filter(|backoff| backoff.bars(clock::now()))
    }

    /// Backs off, and sets the status to `error` once the failure lasts. Gives the fault as the user is told of it.
    pub(crate) fn note_failure(
        &self,
        vault: &Vault,
        account: &AccountRow,
        work: Work,
        fault: &ProviderError,
    ) -> ProviderError {
        let previous = self.backoff(account);
        let backoff = Backoff::after(previous.as_ref(), work, fault.clone(), clock::now(), fastrand::f64());
        let (is_lasting, shown) = (backoff.is_lasting(), backoff.shown_fault());
        *self.0.lock() = Some((account.granted_at, backoff));
        if work == Work::Sync && fault.kind == FaultKind::Throttled {
            tracing::info!("the sync of {} waits: {fault}", account.name);
        } else if previous.is_none_or(|previous| previous.fault != *fault) {
            tracing::warn!("{work:?} of {} failed: {fault}", account.name);
            blocking(|| vault.record_failed_attempt(account.key, work, &fault.message));
        }
        if is_lasting && let Err(error) = blocking(|| vault.record_failure(account.key, work, &shown.message)) {
            tracing::error!("{error}");
        }
        shown
    }

    /// Shows a failure from before the daemon's start, until a try that is due at once has settled it.
    pub(crate) fn recall(&self, account: &AccountRow, work: Work, message: String) {
        let (now, fault) = (clock::now(), ProviderError::new(FaultKind::Refused, message));
        let mut backoff = Backoff::after(None, work, fault, now, 0.0);
        backoff.retry_at = now;
        self.0.lock().get_or_insert((account.granted_at, backoff));
    }

    /// Brings forward a retry that new settings may help.
    pub(crate) fn retry_if_mendable(&self) {
        if let Some((_, backoff)) = &mut *self.0.lock()
            && matches!(backoff.fault.kind, FaultKind::Setup | FaultKind::Untrusted | FaultKind::Offline)
        {
            backoff.retry_at = clock::now();
        }
    }

    pub(crate) fn clear(&self) {
        *self.0.lock() = None;
    }
}
