//! The overall health.

use lanyard_protocol::text::counted;
use lanyard_protocol::{
    Ability, Account, AccountStatus, ApiResult, Condition, DaemonInfo, Health, PROTOCOL_VERSION, Status,
};

use crate::access::Access;
use crate::components::Components;
use crate::mirror_keeper::loss_notice;

pub(crate) fn daemon_info() -> DaemonInfo {
    DaemonInfo { version: env!("CARGO_PKG_VERSION").into(), protocol: PROTOCOL_VERSION, pid: std::process::id() }
}

/// `problems` are the faults in the settings and the listeners.
pub(crate) fn status(app: &Components, access: &Access, mut problems: Vec<String>) -> ApiResult<Status> {
    let accounts = app.accounts.views(access)?;
    let mut vault = app.vault.status();
    let mut mirror = app.mirror_keeper.status();
    problems.extend(app.vault.file_notice());
    problems.extend(loss_notice(&mirror).map(str::to_owned));
    if !access.is_host() {
        // Both name the machine's files, and only its owner can mend them.
        vault.reason = vault.reason.map(|_| "The owner of the daemon's computer must unlock it.".into());
        problems.clear();
        // It tells of other users' data.
        mirror.size_bytes = 0;
    }
    let has_unsaved = app.tokens.cannot_write();
    let troubled: Vec<&Account> = accounts
        .iter()
        .filter(|account| account.status.needs_sign_in() || account.status == AccountStatus::Error || account.ends_soon)
        .collect();
    let running = accounts.iter().filter(|account| account.status.is_running()).count();
    let offline = accounts.iter().filter(|account| account.condition == Some(Condition::Offline)).count();
    let has_failed =
        |account: &&Account| account.status.is_running() && account.last_error.is_some() && account.condition.is_none();
    let unsynced = accounts.iter().filter(has_failed).filter(|account| account.can_sync).count();
    let hosted: Vec<_> = app
        .services
        .live_accounts(access.scope)?
        .into_iter()
        .filter(|row| access.reaches_hosted(Ability::Status, row))
        .collect();
    let waiting = hosted.iter().filter(|row| !row.is_settled() && row.last_error.is_some()).count();

    let (health, summary) = match troubled[..] {
        _ if vault.locked => (Health::Locked, "The vault is locked".into()),
        _ if has_unsaved => (Health::Attention, "New tokens cannot be saved".into()),
        [only] if only.status.needs_sign_in() => (Health::Attention, format!("{} needs a new sign-in", only.name)),
        [only] if only.ends_soon => (Health::Attention, format!("The sign-in of {} will expire soon", only.name)),
        [only] => (Health::Attention, format!("{} needs attention", only.name)),
        [_, ..] => (Health::Attention, format!("{} accounts need attention", troubled.len())),
        [] if unsynced > 0 && offline == 0 => {
            (Health::Offline, format!("{} could not be synced", counted(unsynced, "account")))
        }
        [] if offline > 0 => (Health::Offline, format!("{} cannot be reached", counted(offline, "account"))),
        [] if waiting > 0 => {
            (Health::Offline, format!("Waiting for the server of {}", counted(waiting, "hosted account")))
        }
        [] if accounts.iter().any(|account| account.syncing) => (Health::Syncing, "Syncing".into()),
        [] if accounts.is_empty() && !hosted.is_empty() => (Health::Fine, counted(hosted.len(), "hosted account")),
        [] if accounts.is_empty() => (Health::Fine, "No accounts yet".into()),
        [] if running == 0 => (Health::Fine, "No account is connected".into()),
        [] => (Health::Fine, format!("{} connected", counted(running, "account"))),
    };
    Ok(Status {
        health,
        summary,
        daemon: daemon_info(),
        vault,
        mirror,
        account_count: u32::try_from(accounts.len()).unwrap_or(u32::MAX),
        is_idle: health == Health::Fine && running == 0 && hosted.is_empty(),
        needs_attention: troubled.iter().map(|account| account.name.clone()).collect(),
        problems,
    })
}
