//! What the tray menu says, as plain data.

use lanyard_protocol::{Account, AccountStatus, Condition, KeySource, Status, VaultStatus, text};

use crate::link::{Daemon, Destination};

/// More would run off a small screen; the window lists them all.
const MOST_ACCOUNTS: usize = 15;

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Action {
    Open,
    Show(Destination),
    AskKeychain,
    SyncNow,
    StartDaemon,
    Quit,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Entry {
    /// Greyed out when it has no action.
    Item(String, Option<Action>),
    Separator,
}

/// The first line of the menu, and the icon's tooltip.
pub fn headline(daemon: &Daemon, status: Option<&Status>) -> String {
    match (daemon, status) {
        (Daemon::Stopped { .. }, _) => "Lanyard is stopped".into(),
        (Daemon::Unreachable { .. }, _) => "The other computer is out of reach".into(),
        (Daemon::Unpaired { .. }, _) => "This device is no longer paired".into(),
        (Daemon::Running { .. }, Some(status)) => text::excerpt(&status.summary, 70),
        _ => "Starting…".into(),
    }
}

pub fn entries(daemon: &Daemon, status: Option<&Status>, accounts: &[Account]) -> Vec<Entry> {
    let mut entries = vec![item(&headline(daemon, status), None), Entry::Separator];
    if matches!(daemon, Daemon::Stopped { .. }) {
        entries.push(item("Start Lanyard", Some(Action::StartDaemon)));
    } else if matches!(daemon, Daemon::Unreachable { .. } | Daemon::Unpaired { .. }) {
        entries.push(item("Try again", Some(Action::StartDaemon)));
    } else if let Some(status) = status.filter(|status| status.vault.locked) {
        match daemon {
            Daemon::Running { paired_with: Some(_) } => entries.push(item("Unlock it on the other computer", None)),
            _ => entries.extend(locked_entries(&status.vault)),
        }
    } else {
        entries.extend(account_entries(accounts));
        let can_sync = accounts.iter().any(|account| account.can_sync && account.status.is_running());
        entries.push(item("Sync now", can_sync.then_some(Action::SyncNow)));
    }
    entries.extend([item("Open Lanyard", Some(Action::Open)), Entry::Separator, item("Quit", Some(Action::Quit))]);
    entries
}

/// The window asks for a passphrase, and confirms a reset.
fn locked_entries(vault: &VaultStatus) -> Vec<Entry> {
    let in_window = Action::Show(Destination::Accounts);
    let Some(source) = vault.key_source else { return vec![item("Set up the vault…", Some(in_window))] };
    let unlock = if source == KeySource::Keychain { Action::AskKeychain } else { in_window };
    // A key that is only out of reach comes back, and a reset would erase every token for nothing.
    let reset = vault.key_may_be_lost.then(|| item("Reset the vault…", Some(Action::Show(Destination::Reset))));
    [item("Unlock…", Some(unlock))].into_iter().chain(reset).collect()
}

fn wants_sign_in(account: &Account) -> bool {
    account.status.needs_sign_in() || account.ends_soon || account.may_need_sign_in
}

fn account_entries(accounts: &[Account]) -> Vec<Entry> {
    let mut sorted: Vec<&Account> = accounts.iter().collect();
    sorted.sort_by_key(|&account| (!wants_sign_in(account), account.status != AccountStatus::Error, &account.name));

    let mut entries = Vec::new();
    for account in sorted.iter().take(MOST_ACCOUNTS) {
        let name = text::excerpt(&account.name, 40);
        let name = if account.sandbox && name != "sandbox" { format!("{name} (sandbox)") } else { name };
        entries.push(item(&format!("{name}: {}", status_words(account)), details(&account.name)));
        if wants_sign_in(account) {
            entries.push(item(&format!("Reconnect {name}…"), reconnect(&account.name)));
        }
    }
    if sorted.len() > MOST_ACCOUNTS {
        entries
            .push(item(&format!("{} more…", sorted.len() - MOST_ACCOUNTS), Some(Action::Show(Destination::Accounts))));
    }
    if !entries.is_empty() {
        entries.push(Entry::Separator);
    }
    entries
}

fn details(name: &str) -> Option<Action> {
    Some(Action::Show(Destination::Account { account: name.to_owned() }))
}

fn reconnect(name: &str) -> Option<Action> {
    Some(Action::Show(Destination::Reconnect { account: name.to_owned() }))
}

fn status_words(account: &Account) -> &'static str {
    match (account.status, account.condition) {
        (AccountStatus::Active, _) if account.ends_soon => "Expires soon",
        (AccountStatus::Active, None) => "Connected",
        (AccountStatus::Active, Some(Condition::Offline)) => "Connected, offline",
        (AccountStatus::Active, Some(Condition::Throttled)) => "Connected, rate limited",
        (AccountStatus::Inactive, _) => "Paused",
        (AccountStatus::Expired, _) => "Sign-in expired",
        (AccountStatus::Revoked, _) => "Access revoked",
        (AccountStatus::Error, _) => "Needs attention",
        (AccountStatus::Disconnected, _) => "Disconnected",
        (AccountStatus::Suspended, _) => "Suspended",
        (AccountStatus::Deleted, _) => "Deleted",
    }
}

/// A single `&` would mark the next letter as a shortcut, and vanish.
fn item(label: &str, action: Option<Action>) -> Entry {
    Entry::Item(label.replace('&', "&&"), action)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn account(name: &str, status: &str) -> Account {
        serde_json::from_value(json!({
            "name": name, "status": status, "provider": "acme", "providerName": "Acme", "accountId": name,
            "sandbox": false, "hasAccessToken": true, "hasRefreshToken": true, "scopes": [], "permissions": [],
            "refreshCount": 0, "canSync": true, "syncing": false, "endsSoon": false, "historyDays": 90, "itemCount": 0, "metadata": {},
            "grantedAt": "2026-01-01T00:00:00Z", "createdAt": "2026-01-01T00:00:00Z",
        }))
        .unwrap()
    }

    #[test]
    fn an_account_that_needs_a_sign_in_comes_first_with_reconnect() {
        assert_eq!(
            account_entries(&[account("home", "active"), account("work", "revoked")]),
            [
                item("work: Access revoked", details("work")),
                item("Reconnect work…", reconnect("work")),
                item("home: Connected", details("home")),
                Entry::Separator,
            ]
        );
    }

    #[test]
    fn a_name_stays_one_line_of_text() {
        let name = "R&D\n\tQuit\u{202e}";
        let entries = account_entries(&[account(name, "inactive")]);
        assert_eq!(entries[0], Entry::Item("R&&D Quit: Paused".into(), details(name)));
    }

    #[test]
    fn a_long_list_is_cut() {
        let accounts: Vec<Account> = (0..40).map(|number| account(&format!("a{number}"), "active")).collect();
        assert_eq!(
            account_entries(&accounts)[MOST_ACCOUNTS],
            item("25 more…", Some(Action::Show(Destination::Accounts)))
        );
    }
}
