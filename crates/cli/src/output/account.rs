//! How an account is put into words.

use lanyard_client::Client;
use lanyard_protocol::{Account, AccountStatus, Freshness, Permission, SecretKind, SignInMethod};

use super::time::{relative, relative_or};
use super::{BAD, Cell, FAINT, GOOD, Table, WARY, note, paint, shell_word};

/// The status word that scripts see, with any passing trouble beside it.
pub fn status(account: &Account) -> Cell {
    let status = account.status;
    match (status, account.condition) {
        (AccountStatus::Inactive, _) => Cell::styled(FAINT, "inactive (paused)"),
        (AccountStatus::Disconnected | AccountStatus::Deleted, _) => Cell::styled(FAINT, status.as_str()),
        (AccountStatus::Suspended, _) => Cell::styled(WARY, status.as_str()),
        (AccountStatus::Active, _) if account.lacks_token => Cell::styled(BAD, format!("{status} (no token for now)")),
        (AccountStatus::Active, None) if account.last_error.is_some() => {
            Cell::styled(WARY, format!("{status} (failing)"))
        }
        (AccountStatus::Active, Some(condition)) => Cell::styled(WARY, format!("{status} ({condition})")),
        (AccountStatus::Active, None) => Cell::styled(GOOD, status.as_str()),
        _ => Cell::styled(BAD, status.as_str()),
    }
}

/// The one command that brings the account back, if it needs one.
pub fn way_out(account: &Account) -> Option<String> {
    let verb = match account.status {
        AccountStatus::Active | AccountStatus::Error | AccountStatus::Suspended | AccountStatus::Deleted => {
            return None;
        }
        AccountStatus::Inactive => "resume",
        AccountStatus::Expired | AccountStatus::Revoked | AccountStatus::Disconnected => "reconnect",
    };
    Some(format!("lanyard {verb} {}", shell_word(&account.name)))
}

/// "work (GitHub, octocat)".
pub fn introduction(account: &Account) -> String {
    let who = account.label.as_ref().map(|label| format!(", {label}")).unwrap_or_default();
    format!("{} ({}{who})", account.name, account.provider_name)
}

pub fn method_name(method: SignInMethod, secret: SecretKind) -> &'static str {
    match (method, secret) {
        (SignInMethod::Browser, _) => "Browser",
        (SignInMethod::Device, _) => "Device code",
        (SignInMethod::Token, SecretKind::Token) => "Personal token",
        (SignInMethod::Token, SecretKind::Password) => "Password",
        (SignInMethod::Token, SecretKind::Address) => "Calendar address",
        (SignInMethod::ClientCredentials, _) => "Client credentials",
    }
}

pub const MAY_DO_MORE: &str = "The provider may let the token do more than this.";

pub fn permission(Permission { scope, description }: &Permission) -> Cell {
    Cell::plain(description.as_ref().map_or_else(|| scope.clone(), |meaning| format!("{meaning} ({scope})")))
}

/// "expires in 5 min" or "expired 2 hours ago".
pub fn expiry(time: Option<jiff::Timestamp>) -> String {
    match time {
        None => "no stated expiry".to_owned(),
        Some(time) if time > jiff::Timestamp::now() => format!("expires {}", relative(time)),
        Some(time) => format!("expired {}", relative(time)),
    }
}

pub fn last_sync(account: &Account) -> Option<String> {
    let last = || match account.syncing {
        true => "syncing now".to_owned(),
        false if account.sync.is_nothing() => "off".to_owned(),
        false => relative_or(account.last_sync_at, "never"),
    };
    account.can_sync.then(last)
}

/// Says which accounts' items may be missing or out of date, and whether there are any such.
pub fn note_gaps(client: &Client, only: Option<&str>) -> bool {
    // A key for items alone may not ask.
    let accounts = client.accounts().unwrap_or_default();
    let gaps = accounts.iter().filter(|account| only.is_none_or(|only| only == account.name)).filter_map(|account| {
        let words = match account.freshness? {
            Freshness::Current => return None,
            Freshness::Loading => "is still syncing, so some items may be missing".into(),
            Freshness::Stale => format!("may be out of date: it last synced {}", relative_or(account.last_sync_at, "")),
            Freshness::Unread => "could not be read".into(),
        };
        Some(format!("{} {words}.", account.name))
    });
    gaps.map(|gap| note(paint(WARY, &gap))).count() > 0
}

/// Adds the rows that say who it is and what it may do.
pub fn describe_grant(table: &mut Table, account: &Account) {
    table.field("Provider", Cell::plain(format!("{} ({})", account.provider_name, account.provider)));
    table.fields("Signed in as", account.label.iter().map(Cell::plain));
    table.field("Status", status(account));
    let caveat = (!account.permissions.is_empty() && !account.permissions_complete).then(|| Cell::plain(MAY_DO_MORE));
    table.fields("Permissions", account.permissions.iter().map(permission).chain(caveat));
}
