//! Gathering alerts, and trying each channel until it has delivered them.

use std::sync::Arc;
use std::time::Duration;

use lanyard_protocol::text::shell_word;

use super::Alerts;
use super::message::{Alert, AlertMessage};
use super::reconnect::notify;
use crate::runtime::Subscriber;

/// Alerts are gathered until none has come for this long, at most `MOST_QUIET_SPELLS` times.
const QUIET_SPELL: Duration = Duration::from_secs(2);
const MOST_QUIET_SPELLS: usize = 10;
const FIRST_RETRY: Duration = Duration::from_secs(5);
const LONGEST_RETRY: Duration = Duration::from_secs(3600);

pub(crate) async fn run_alerts(alerts: Arc<Alerts>, changes: Arc<Subscriber>) {
    tokio::join!(changes.follow(|key, account| alerts.review(key, account)), gather(&alerts));
}

async fn gather(alerts: &Arc<Alerts>) {
    loop {
        alerts.raised.notified().await;
        for _ in 0..MOST_QUIET_SPELLS {
            if tokio::time::timeout(QUIET_SPELL, alerts.raised.notified()).await.is_err() {
                break;
            }
            tokio::time::sleep(QUIET_SPELL / 2).await;
        }
        let batch = std::mem::take(&mut *alerts.gathered.lock());
        let channels = &alerts.settings.current().config.alerts;
        if channels.sends_email() {
            tokio::spawn(deliver(alerts.clone(), batch.clone(), "an email", email));
        }
        if channels.desktop {
            tokio::spawn(deliver(alerts.clone(), batch, "a notification", notify));
        }
    }
}

/// Tries one channel until it works or the alerts no longer stand.
async fn deliver<F>(
    alerts: Arc<Alerts>,
    mut batch: Vec<Alert>,
    channel: &str,
    send: impl Fn(Arc<Alerts>, AlertMessage) -> F,
) where
    F: Future<Output = Result<(), String>>,
{
    let mut gap = FIRST_RETRY;
    loop {
        batch.retain(|alert| alerts.still_stands(alert.account.key, alert.kind));
        let Some(message) = AlertMessage::about(&alerts.accounts, &batch) else { return };
        match send(alerts.clone(), message).await {
            Ok(()) => return alerts.record_given(&batch),
            Err(cause) if gap == FIRST_RETRY => tracing::warn!("cannot send {channel}: {cause}"),
            Err(_) => {}
        }
        tokio::time::sleep(gap).await;
        gap = LONGEST_RETRY.min(gap * 2);
    }
}

async fn email(alerts: Arc<Alerts>, message: AlertMessage) -> Result<(), String> {
    // They may have been turned off between two tries.
    if !alerts.settings.current().config.alerts.sends_email() {
        return Ok(());
    }
    let accounts = message.to_reconnect.iter().filter_map(|(key, _)| alerts.vault.account(*key).ok());
    let commands: String =
        accounts.map(|account| format!("\n  lanyard reconnect {}", shell_word(&account.name))).collect();
    let lead = if commands.is_empty() { "" } else { "\n\nTo sign in again, open Lanyard or run:" };
    alerts.notifier.email(&message.title, &format!("{}{lead}{commands}", message.lines.join("\n"))).await
}
