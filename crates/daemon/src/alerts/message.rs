//! The words of an alert.

use lanyard_protocol::text::counted;
use lanyard_protocol::{clock, text};
use lanyard_vault::{AccountKey, AccountRow};

use crate::accounts::Accounts;

/// A notification has room for a few lines.
const MOST_LINES: usize = 5;

/// In order of urgency.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum AlertKind {
    Unsaved,
    SignInNeeded,
    /// The provider refuses the refresh token, but does not say that the login is over.
    Refused,
    Failing,
    EndsSoon,
}

impl AlertKind {
    /// As stored with the account.
    pub(super) fn as_str(self) -> &'static str {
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
pub(super) struct Alert {
    pub kind: AlertKind,
    pub account: AccountRow,
}

pub(super) struct AlertMessage {
    pub title: String,
    /// One for each account.
    pub lines: Vec<String>,
    /// The accounts that a new sign-in would help, and why.
    pub to_reconnect: Vec<(AccountKey, AlertKind)>,
}

impl AlertMessage {
    pub(super) fn about(accounts: &Accounts, alerts: &[Alert]) -> Option<Self> {
        let first = alerts.iter().min_by_key(|alert| alert.kind)?;
        let (name, count) = (&first.account.name, alerts.len());
        let title = match first.kind {
            AlertKind::Unsaved => "Lanyard cannot save new tokens".into(),
            kind if alerts.iter().any(|alert| alert.kind != kind) => format!("{count} accounts need attention"),
            AlertKind::SignInNeeded if count == 1 => format!("{name} needs a new sign-in"),
            AlertKind::SignInNeeded => format!("{count} accounts need a new sign-in"),
            AlertKind::EndsSoon if count == 1 => format!("The sign-in of {name} will expire soon"),
            AlertKind::EndsSoon => format!("{count} sign-ins will expire soon"),
            AlertKind::Refused if count == 1 => format!("{name} may need a new sign-in"),
            AlertKind::Failing if count == 1 => format!("{name} needs attention"),
            AlertKind::Refused | AlertKind::Failing => format!("{count} accounts need attention"),
        };
        let helped = alerts
            .iter()
            .filter(|alert| matches!(alert.kind, AlertKind::SignInNeeded | AlertKind::Refused | AlertKind::EndsSoon));
        Some(Self {
            title,
            lines: alerts.iter().map(|alert| line(accounts, alert)).collect(),
            to_reconnect: helped.map(|alert| (alert.account.key, alert.kind)).collect(),
        })
    }

    pub(super) fn short_body(&self) -> String {
        let rest =
            self.lines.len().checked_sub(MOST_LINES).filter(|rest| *rest > 0).map(|rest| format!("And {rest} more."));
        self.lines.iter().take(MOST_LINES).cloned().chain(rest).collect::<Vec<_>>().join("\n")
    }
}

fn line(accounts: &Accounts, Alert { kind, account }: &Alert) -> String {
    let view = accounts.view(account);
    let who = match &view.label {
        Some(label) => format!("{} ({}, {label})", view.name, view.provider_name),
        None => format!("{} ({})", view.name, view.provider_name),
    };
    let what = match kind {
        AlertKind::Unsaved => format!("cannot be refreshed. {}", view.last_error.unwrap_or_default()),
        AlertKind::SignInNeeded => "is signed out. Reconnect it to go on.".into(),
        AlertKind::Refused | AlertKind::Failing => format!("keeps failing. {}", view.last_error.unwrap_or_default()),
        AlertKind::EndsSoon => {
            let end = if view.has_refresh_token { view.refresh_expires_at } else { view.expires_at };
            let hours = end.map_or(0, |end| (end.duration_since(clock::now()).as_mins() + 30) / 60).max(1);
            let left = if hours < 36 { counted(hours, "hour") } else { counted((hours + 12) / 24, "day") };
            format!("expires in {left} and cannot be refreshed. Reconnect it before then.")
        }
    };
    text::excerpt(&format!("{who} {what}"), 400)
}
