//! Telling the user that an account needs them: once, and once for many that fail together.

mod desktop;
mod email;
mod notice;
mod reconnect;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use email::EmailConfig;
use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::AccountStatus;
use lanyard_protocol::record::Tokens;
use lanyard_vault::{AccountKey, AccountRow, Scope};
use notice::Notice;
use parking_lot::Mutex;
use tokio::sync::{Notify, watch};

use crate::accounts::may_need_sign_in;
use crate::backoff::later;
use crate::daemon::Daemon;
use crate::refresh::Renewal;

/// How long before a login's end the user is warned.
pub(crate) const WARNING_TIME: SignedDuration = SignedDuration::from_hours(7 * 24);
/// A login shorter than this gets no warning: the sign-in has just said so.
const SHORTEST_WARNED_LIFE: SignedDuration = SignedDuration::from_hours(23);

/// Alerts are gathered until none has come for this long, at most `MOST_QUIET_SPELLS` times.
const QUIET_SPELL: Duration = Duration::from_secs(2);
const MOST_QUIET_SPELLS: usize = 10;
const FIRST_RETRY: Duration = Duration::from_secs(5);
const LONGEST_RETRY: Duration = Duration::from_secs(3600);

/// In order of urgency.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum AlertKind {
    Unsaved,
    SignInNeeded,
    /// The provider refuses the refresh token, but does not say that the login is over.
    Refused,
    Failing,
    EndsSoon,
}

impl AlertKind {
    /// As stored with the account.
    fn as_str(self) -> &'static str {
        match self {
            Self::Unsaved => "unsaved",
            Self::SignInNeeded => "sign-in-needed",
            Self::Refused => "refused",
            Self::Failing => "failing",
            Self::EndsSoon => "ends-soon",
        }
    }
}

#[derive(Clone)]
struct Alert {
    kind: AlertKind,
    account: AccountRow,
}

#[derive(Default)]
pub(crate) struct Alerts {
    gathered: Mutex<Vec<Alert>>,
    raised: Notify,
    /// Ticks when an alert may no longer stand.
    withdrawn: watch::Sender<()>,
}

impl Daemon {
    /// What the account's state calls for. It is derived, so an alert outlives a crash.
    fn due_alert(&self, account: &AccountRow, now: Timestamp) -> Option<AlertKind> {
        let times = self.token_times(account);
        let ends_soon = times.renewal == Renewal::None
            && times.expires_at.is_some_and(|end| {
                (now..=later(now, WARNING_TIME)).contains(&end)
                    && end.duration_since(times.issued_at) >= SHORTEST_WARNED_LIFE
            });
        match account.status {
            _ if self.slots.of(account.key).state().cannot_write => Some(AlertKind::Unsaved),
            AccountStatus::Expired | AccountStatus::Revoked => Some(AlertKind::SignInNeeded),
            AccountStatus::Error if may_need_sign_in(account) => Some(AlertKind::Refused),
            AccountStatus::Error => Some(AlertKind::Failing),
            AccountStatus::Active if ends_soon => Some(AlertKind::EndsSoon),
            _ => None,
        }
    }

    pub(crate) fn raise_due_alert(&self, account: &AccountRow, now: Timestamp) {
        match self.due_alert(account, now) {
            Some(kind) => self.raise(account, kind),
            None => {
                self.slots.of(account.key).state().alerted.take_if(|kind| *kind != AlertKind::EndsSoon);
                self.alerts.withdrawn.send_replace(());
            }
        }
    }

    /// A refresh token whose end a refresh did not move will run out whatever we do.
    pub(crate) fn warn_of_fixed_end(&self, before: &AccountRow, tokens: &Tokens) {
        let Some((old, new)) = before.refresh_expires_at.zip(tokens.refresh_expires_at) else { return };
        let waited = tokens.issued_at.duration_since(before.issued_at);
        let is_fixed = waited > SignedDuration::from_mins(1) && new.duration_since(old) < waited / 2;
        let life = new.duration_since(before.granted_at);
        if is_fixed
            && life >= SHORTEST_WARNED_LIFE
            && new.duration_since(tokens.issued_at) <= WARNING_TIME.min(life / 3)
        {
            self.raise(before, AlertKind::EndsSoon);
        }
    }

    fn raise(&self, account: &AccountRow, kind: AlertKind) {
        let is_new = self.slots.of(account.key).state().alerted.replace(kind) != Some(kind);
        // The desktop and the mailbox are the machine owner's. Others see the status in their own tray.
        let is_for_host =
            kind == AlertKind::Unsaved || [Scope::OWNER, Scope::OWNER.shared()].contains(&account.key.scope());
        if is_new && is_for_host && account.alerted.as_deref() != Some(kind.as_str()) {
            let mut gathered = self.alerts.gathered.lock();
            // An account that is mended and fails again within one spell is still one account.
            gathered.retain(|earlier| earlier.account.key != account.key);
            gathered.push(Alert { kind, account: account.clone() });
            self.alerts.raised.notify_one();
        }
    }

    fn still_stands(&self, key: AccountKey, kind: AlertKind) -> bool {
        self.vault.account(key).is_ok() && self.slots.of(key).state().alerted == Some(kind)
    }

    fn record_given(&self, alerts: &[Alert]) {
        // The disk is what failed for an unsaved token, and that alert dies with the daemon anyway.
        for alert in alerts
            .iter()
            .filter(|alert| alert.kind != AlertKind::Unsaved && self.still_stands(alert.account.key, alert.kind))
        {
            if let Err(error) = self.on_disk(|vault| vault.record_alert(alert.account.key, alert.kind.as_str())) {
                tracing::warn!("{error}");
            }
        }
    }
}

pub(crate) async fn run(daemon: Arc<Daemon>) {
    loop {
        daemon.alerts.raised.notified().await;
        for _ in 0..MOST_QUIET_SPELLS {
            if tokio::time::timeout(QUIET_SPELL, daemon.alerts.raised.notified()).await.is_err() {
                break;
            }
            tokio::time::sleep(QUIET_SPELL / 2).await;
        }
        let alerts = std::mem::take(&mut *daemon.alerts.gathered.lock());
        let channels = &daemon.current_settings().config.alerts;
        if channels.email.is_some() {
            tokio::spawn(deliver(daemon.clone(), alerts.clone(), "an email", email::send));
        }
        if channels.desktop {
            tokio::spawn(deliver(daemon.clone(), alerts, "a notification", reconnect::notify));
        }
    }
}

/// Nothing is refreshed while the vault is locked, and nobody may be looking.
pub(crate) async fn tell_of_lock(daemon: Arc<Daemon>) {
    let status = daemon.vault.status();
    if let Some(reason) = status.reason.filter(|_| status.key_source.is_some()) {
        tell_once(daemon, "Lanyard's vault is locked".into(), format!("No account is kept fresh. {reason}")).await;
    }
}

/// For trouble that no account's status shows. Each channel is tried once.
pub(crate) async fn tell_once(daemon: Arc<Daemon>, title: String, line: String) {
    let channels = &daemon.current_settings().config.alerts;
    let notice = || Notice { title: title.clone(), lines: vec![line.clone()], to_reconnect: Vec::new() };
    let by_email =
        async { if channels.email.is_some() { email::send(daemon.clone(), notice()).await } else { Ok(()) } };
    let on_desktop =
        async { if channels.desktop { reconnect::notify(daemon.clone(), notice()).await } else { Ok(()) } };
    for cause in <[_; 2]>::from(tokio::join!(by_email, on_desktop)).into_iter().filter_map(Result::err) {
        tracing::warn!("cannot send the alert \"{title}\": {cause}");
    }
}

/// Tries one channel until it works or the alerts no longer stand.
async fn deliver<F>(daemon: Arc<Daemon>, mut alerts: Vec<Alert>, channel: &str, send: impl Fn(Arc<Daemon>, Notice) -> F)
where
    F: Future<Output = Result<(), String>>,
{
    let mut gap = FIRST_RETRY;
    loop {
        alerts.retain(|alert| daemon.still_stands(alert.account.key, alert.kind));
        let Some(notice) = Notice::about(&daemon, &alerts) else { return };
        match send(daemon.clone(), notice).await {
            Ok(()) => return daemon.record_given(&alerts),
            Err(cause) if gap == FIRST_RETRY => tracing::warn!("cannot send {channel}: {cause}"),
            Err(_) => {}
        }
        tokio::time::sleep(gap).await;
        gap = LONGEST_RETRY.min(gap * 2);
    }
}
