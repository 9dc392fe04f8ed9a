//! The daemon-check. Each finding that is not a pass comes with its remedy.

use std::collections::HashSet;
use std::path::Path;

use futures_util::future::join_all;
use lanyard_protocol::text::shell_word;
use lanyard_protocol::text::{counted, size};
use lanyard_protocol::{AccountStatus, ApiResult, Check, KeySource, LogEntry, LogQuery, Verdict, clock};
use lanyard_providers::ProviderError;
use lanyard_vault::{LEAST_FREE_BYTES, UserRef, VaultError, free_bytes, side_file, space_lacking_for_items};
use url::Url;

use crate::components::Components;
use crate::mirror_keeper::loss_notice;
use crate::platform::is_open_to_others;
use crate::runtime::blocking;

/// A slow reply alone makes the clocks look this far apart.
const HARMLESS_SKEW_SECONDS: i64 = 60;
/// A backup or an upgrade makes a copy of the database, which may then not fit.
const LOW_SPACE_BYTES: u64 = 100 << 20;

fn pass(name: &str, detail: impl Into<String>) -> Check {
    Check { name: name.into(), verdict: Verdict::Pass, detail: detail.into(), remedy: None }
}

fn finding(name: &str, verdict: Verdict, detail: impl Into<String>, remedy: impl Into<String>) -> Check {
    Check { name: name.into(), verdict, detail: detail.into(), remedy: Some(remedy.into()) }
}

/// For a shell, so that a remedy can be pasted.
fn quoted(path: &Path) -> String {
    format!("'{}'", path.display().to_string().replace('\'', r"'\''"))
}

fn or_pass(findings: Vec<Check>, otherwise: Check) -> Vec<Check> {
    if findings.is_empty() { vec![otherwise] } else { findings }
}

pub(crate) async fn doctor(daemon: &Components, scope: UserRef, problems: Vec<String>) -> Vec<Check> {
    let single = [
        check_key(daemon),
        check_permissions(daemon),
        check_space(daemon),
        check_writing(daemon),
        check_database(daemon),
        check_mirror(daemon),
        check_clock(daemon),
    ];
    let accounts = check_accounts(daemon, scope).unwrap_or_else(|error| {
        vec![finding("accounts", Verdict::Fail, "The accounts cannot be read.", error.message)]
    });
    single
        .into_iter()
        .chain(check_providers(daemon, problems))
        .chain(check_certificates(daemon).await)
        .chain(accounts)
        .collect()
}

fn check_space(daemon: &Components) -> Check {
    let folder = daemon.settings.home.data_folder();
    let Some(free) = free_bytes(folder) else { return pass("space", "The system does not say how much is free.") };
    let (detail, remedy) =
        (format!("The disk of {} has {} free.", folder.display(), size(free)), "Free some space on it.");
    match free {
        ..LEAST_FREE_BYTES => {
            let effect =
                "It is full: nothing is synced or logged, and tokens are refreshed only while a reserve lasts.";
            finding("space", Verdict::Fail, format!("{detail} {effect}"), remedy)
        }
        _ if space_lacking_for_items(folder, 0) > 0 => {
            finding("space", Verdict::Warn, format!("{detail} That is kept for logins, so nothing is synced."), remedy)
        }
        LEAST_FREE_BYTES..LOW_SPACE_BYTES => finding("space", Verdict::Warn, detail, remedy),
        _ => pass("space", detail),
    }
}

fn check_writing(daemon: &Components) -> Check {
    match (blocking(|| daemon.vault.check_writing()), daemon.vault.file_notice()) {
        (Err(error), _) => finding(
            "writing",
            Verdict::Fail,
            "The database cannot be written, so no token is refreshed.",
            error.to_string(),
        ),
        (Ok(()), Some(notice)) => finding("writing", Verdict::Warn, "The database can be written.", notice),
        (Ok(()), None) => pass("writing", "The database can be written."),
    }
}

/// Tries each server again whose latest request failed on its certificate.
async fn check_certificates(daemon: &Components) -> Vec<Check> {
    let (settings, mut seen) = (daemon.settings.current(), HashSet::new());
    let mut latest = blocking(|| daemon.request_log.read(&LogQuery { limit: Some(1000), ..LogQuery::default() }));
    latest.retain(|entry| {
        seen.insert((entry.provider.clone(), Url::parse(&entry.url).ok().map(|url| url.origin())))
            && entry.received.starts_with(ProviderError::UNTRUSTED)
    });
    let settings = &settings;
    let check = |entry: LogEntry| async move {
        let provider = settings.providers.get(&entry.provider).ok()?.clone();
        let fault =
            daemon.sessions.open(provider, None, Default::default()).await.ok()?.certificate_fault(&entry.url).await?;
        Some(finding(
            "certificates",
            Verdict::Fail,
            format!("Lanyard does not trust the server of {}.", entry.provider),
            fault.message,
        ))
    };
    let findings = join_all(latest.into_iter().map(check)).await.into_iter().flatten().collect();
    or_pass(findings, pass("certificates", "No server's certificate is being refused."))
}

fn check_key(daemon: &Components) -> Check {
    let status = daemon.vault.status();
    let place = match (status.reason, status.key_source) {
        (Some(reason), _) => return finding("key", Verdict::Fail, "The vault is locked.", reason),
        (None, Some(KeySource::Keychain)) => "the keychain",
        (None, Some(KeySource::File)) => "the key file",
        (None, Some(KeySource::Passphrase)) => "a passphrase",
        (None, _) => "the environment",
    };
    if !daemon.vault_keys.is_key_in_place() {
        let detail = format!("The master key is no longer in {place}, so the next start will find the vault locked.");
        let remedy = "Put it back, or make a new one with `lanyard key use` before the app stops.";
        return finding("key", Verdict::Fail, detail, remedy);
    }
    let days = status.key_created_at.map_or(0, |made| clock::now().duration_since(made).as_hours() / 24).max(0);
    let detail = format!("The master key comes from {place}. The data key is {} old.", counted(days, "day"));
    match daemon.vault_keys.rotation_due_at() {
        Some(due) if clock::now().duration_since(due).as_hours() > 24 => {
            finding("key", Verdict::Warn, detail, "Run `lanyard key rotate`.")
        }
        _ => pass("key", detail),
    }
}

fn check_clock(daemon: &Components) -> Check {
    let recent = blocking(|| daemon.request_log.read(&LogQuery::default()));
    let Some((provider, ahead)) =
        recent.into_iter().find_map(|entry| Some((entry.provider, entry.clock_ahead_seconds?)))
    else {
        return pass("clock", "No provider has answered yet, so there is nothing to compare the clock with.");
    };
    if ahead.abs() <= HARMLESS_SKEW_SECONDS {
        return pass("clock", format!("The clock agrees with that of {provider}."));
    }
    let (minutes, way) = (counted((ahead.abs() + 30) / 60, "minute"), if ahead > 0 { "ahead of" } else { "behind" });
    let detail = format!(
        "Clock skew: at the last request, this computer was {minutes} {way} {provider}. Tokens are refreshed in time all the same."
    );
    finding("clock", Verdict::Warn, detail, "Switch on automatic time in the system's settings.")
}

fn check_permissions(daemon: &Components) -> Check {
    let home = &daemon.settings.home;
    let mut open = Vec::new();
    for database in [home.database(), home.mirror()] {
        // SQLite gives its side files the database's permissions whenever it opens them.
        let files = ["", "-wal", "-shm"].map(|ending| side_file(&database, ending)).into_iter();
        open.extend(files.filter(|file| is_open_to_others(file) || (file.exists() && is_open_to_others(&database))));
    }
    let others = [home.data_folder().to_owned(), home.socket(), home.log_file(), daemon.request_log.path()];
    open.extend(others.into_iter().chain(daemon.vault_keys.key_files()).filter(|path| is_open_to_others(path)));
    let open: Vec<String> = open.iter().map(|path| quoted(path)).collect();
    if open.is_empty() {
        return pass("permissions", "Only you can open the data and the socket.");
    }
    finding(
        "permissions",
        Verdict::Fail,
        format!("Other users can open {}.", open.join(", ")),
        format!("Run: chmod go-rwx {}", open.join(" ")),
    )
}

fn check_database(daemon: &Components) -> Check {
    match blocking(|| daemon.vault.integrity_faults()).unwrap_or_else(|error| vec![error.to_string()])[..] {
        [] => pass("database", "SQLite finds no damage."),
        ref faults => finding(
            "database",
            Verdict::Fail,
            faults.join("; "),
            "Run `lanyard doctor --repair`. It saves every login that can be read, and keeps the damaged file. For the rest, restore a backup.",
        ),
    }
}

fn check_mirror(daemon: &Components) -> Check {
    let checked = blocking(|| daemon.mirror.check());
    let status = daemon.mirror_keeper.status();
    let form = if status.encrypted { "encrypted" } else { "not encrypted; `lanyard mirror encrypt` changes that" };
    let detail = format!("Synced items take {}. They are {form}.", size(status.size_bytes));
    match (checked, loss_notice(&status)) {
        (Ok(()) | Err(VaultError::MirrorLost), Some(notice)) => finding(
            "mirror",
            Verdict::Warn,
            notice,
            "If it happens again, check the disk, and keep the folder out of any folder-sync tool.",
        ),
        // The check of the key has said so.
        (Ok(()) | Err(VaultError::Locked(_)), _) => pass("mirror", detail),
        (Err(error), _) => finding("mirror", Verdict::Fail, "Synced items cannot be read.", error.to_string()),
    }
}

fn check_providers(daemon: &Components, problems: Vec<String>) -> Vec<Check> {
    let settings = daemon.settings.current();
    let broken = problems
        .into_iter()
        .map(|problem| finding("settings", Verdict::Fail, problem, "Mend the file; it is read again by itself."));
    let usable = || settings.providers.entries().filter_map(|(_, entry)| entry.provider.as_ref().ok());
    let exposed = usable().filter(|provider| provider.manifest.oauth.client_secret.is_some()).map(|provider| {
        let id = &provider.id;
        let remedy = format!(
            "Unless the provider calls it public, remove it and run `lanyard reconnect {id} --client-secret-stdin`."
        );
        finding("settings", Verdict::Warn, format!("The manifest of {id} holds a client secret, unencrypted."), remedy)
    });
    or_pass(
        broken.chain(exposed).collect(),
        pass("settings", format!("The config and {} are valid.", counted(usable().count(), "provider"))),
    )
}

fn check_accounts(daemon: &Components, scope: UserRef) -> ApiResult<Vec<Check>> {
    let accounts = blocking(|| daemon.vault.accounts(scope))?;
    let settings = daemon.settings.get();
    let findings =
        accounts.iter().filter(|account| account.status != AccountStatus::Disconnected).filter_map(|account| {
            let name = &account.name;
            let reconnect = format!("Run `lanyard reconnect {}`.", shell_word(name));
            let is_damaged = daemon.vault.account_with_secrets(account.key).is_ok_and(|(_, secrets)| {
                secrets.access_token.is_err() || secrets.refresh_token.is_err() || secrets.client_secret.is_err()
            });
            let (verdict, detail, remedy) = match settings.providers.get(&account.provider) {
                _ if is_damaged => (Verdict::Fail, format!("A secret of {name} fails to decrypt."), reconnect),
                Err(fault) => (Verdict::Fail, format!("{name} has no working provider."), fault.message),
                _ if account.status.needs_sign_in() => {
                    (Verdict::Warn, format!("{name} needs a new sign-in."), reconnect)
                }
                _ => (Verdict::Warn, format!("{name} is failing."), daemon.accounts.view(account).last_error?),
            };
            Some(finding("accounts", verdict, detail, remedy))
        });
    Ok(or_pass(
        findings.collect(),
        pass("accounts", format!("{}, none in trouble.", counted(accounts.len(), "account"))),
    ))
}
