//! Telling the user that an account needs them: once, and once for many that fail together.

mod deliver;
mod message;
mod reconnect;

use std::collections::HashMap;
use std::sync::Arc;

pub(crate) use deliver::run_alerts;
use derive_new::new;
use jiff::Timestamp;
use lanyard_protocol::{AccountStatus, clock};
use lanyard_vault::{AccountKey, AccountRow, UserRef, Vault};
use message::{Alert, AlertKind};
use parking_lot::Mutex;
use tokio::sync::{Notify, watch};

use crate::accounts::Accounts;
use crate::events::Events;
use crate::notifier::Notifier;
use crate::runtime::blocking;
use crate::settings::SettingsStore;
use crate::sign_in::SignIns;
use crate::tokens::{TokenManager, ended_by_wrong_clock, may_need_sign_in};

#[derive(new)]
pub(crate) struct Alerts {
    vault: Arc<Vault>,
    settings: Arc<SettingsStore>,
    events: Arc<Events>,
    notifier: Arc<Notifier>,
    tokens: Arc<TokenManager>,
    sign_ins: Arc<SignIns>,
    accounts: Arc<Accounts>,
    /// The alert that is on its way or has been given, and the login that it is about.
    #[new(default)]
    standing: Mutex<HashMap<AccountKey, (AlertKind, Timestamp)>>,
    #[new(default)]
    gathered: Mutex<Vec<Alert>>,
    #[new(default)]
    raised: Notify,
    /// Ticks when an alert no longer stands.
    #[new(default)]
    withdrawn: watch::Sender<()>,
}

impl Alerts {
    /// After a restore, a key may stand for another account.
    pub(crate) fn reset(&self) {
        self.standing.lock().clear();
        self.withdrawn.send_replace(());
    }

    /// What the account's state calls for. It is derived, so an alert outlives a crash.
    fn due_alert(&self, account: &AccountRow) -> Option<AlertKind> {
        let tokens = self.tokens.status(account, clock::now());
        match account.status {
            _ if tokens.cannot_write => Some(AlertKind::Unsaved),
            _ if ended_by_wrong_clock(account) => None,
            AccountStatus::Expired | AccountStatus::Revoked => Some(AlertKind::SignInNeeded),
            AccountStatus::Error if may_need_sign_in(account) => Some(AlertKind::Refused),
            AccountStatus::Error => Some(AlertKind::Failing),
            _ => tokens.ends_soon.then_some(AlertKind::EndsSoon),
        }
    }

    fn review(&self, key: AccountKey, account: Option<&AccountRow>) {
        let due = account.and_then(|account| Some((self.due_alert(account)?, account.granted_at)));
        let before = match due {
            Some(due) => self.standing.lock().insert(key, due),
            None => self.standing.lock().remove(&key),
        };
        if before == due {
            return;
        }
        self.withdrawn.send_replace(());
        let Some((account, (kind, _))) = account.zip(due) else { return };
        // The desktop and the mailbox are the machine owner's. Others see the status in their own tray.
        let is_for_host =
            kind == AlertKind::Unsaved || [UserRef::OWNER, UserRef::OWNER.shared()].contains(&key.scope());
        if is_for_host && account.alerted.as_deref() != Some(kind.as_str()) {
            let mut gathered = self.gathered.lock();
            // An account that is mended and fails again within one spell is still one account.
            gathered.retain(|earlier| earlier.account.key != key);
            gathered.push(Alert { kind, account: account.clone() });
            self.raised.notify_one();
        }
    }

    fn still_stands(&self, key: AccountKey, kind: AlertKind) -> bool {
        self.standing.lock().get(&key).is_some_and(|(standing, _)| *standing == kind)
    }

    fn record_given(&self, alerts: &[Alert]) {
        // The disk is what failed for an unsaved token, and that alert dies with the daemon anyway.
        for alert in alerts
            .iter()
            .filter(|alert| alert.kind != AlertKind::Unsaved && self.still_stands(alert.account.key, alert.kind))
        {
            if let Err(error) = blocking(|| self.vault.record_alert(alert.account.key, alert.kind.as_str())) {
                tracing::warn!("{error}");
            }
        }
    }
}
