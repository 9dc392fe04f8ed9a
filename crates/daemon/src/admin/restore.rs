//! Putting a backup's vault and settings files in place of the present ones.

use std::fs;
use std::path::{Path, PathBuf};

use lanyard_protocol::{ApiError, ApiResult, ErrorCode, RestoreRequest, TransferReport, text};
use lanyard_providers::toml_file::TomlFile;
use lanyard_vault::VaultError;
use toml_edit::DocumentMut;

use super::backup::{CONFIG, PROVIDERS, TWO_COPIES};
use crate::components::Components;
use crate::input::absolute_path;
use crate::runtime::blocking;
use crate::settings::save_settings_file;

pub(crate) async fn restore(app: &Components, request: &RestoreRequest) -> ApiResult<TransferReport> {
    let path = absolute_path(&request.path)?;
    if !path.is_file() {
        return Err(ApiError::new(
            ErrorCode::NotFound,
            format!("{} is not a file. Name one that `lanyard backup` made.", path.display()),
        ));
    }
    let backup = blocking(|| app.vault.open_backup(&path, &request.passphrase))?;
    let mut files: Vec<(PathBuf, String)> =
        backup.files.iter().map(|(name, text)| Ok((place_of(app, name)?, text.clone()))).collect::<ApiResult<_>>()?;
    require_leave_to_replace(app, request)?;

    // A row id may be another account's in the backup, so no work for an old account may be left to land on it.
    let _at_rest = app.tokens.quiesce().await;
    let _no_provisioning = app.services.quiesce().await;
    require_leave_to_replace(app, request)?;
    app.tokens.save_all_unsaved()?;
    app.sign_ins.pending.cancel_all();
    let _no_syncs = app.syncer.quiesce().await;

    let mut notes = Vec::new();
    if let Some((_, config)) = files.iter_mut().find(|(path, _)| *path == app.settings.home.config_file())
        && app.vault.is_in_use()?
        && let Some(narrower) = with_api_table(config, app.settings.current().tables.get("api"))
    {
        *config = narrower;
        notes.push("The [api] settings stay as they were here, since the backup's could let others in.".to_owned());
    }
    // The files go first: without accounts they do no harm, and the reverse would.
    for (path, text) in &files {
        notes.extend(blocking(|| put_file(path, text))?);
    }
    let restored = blocking(|| app.vault.restore(backup, &app.mirror));
    app.tokens.reset();
    app.syncer.reset();
    app.services.reset();
    app.webhooks.reset();
    app.alerts.reset();
    app.scrubber.now();
    app.settings.current();
    app.changes.all();
    app.events.reload_clients();

    let mut report = restored?;
    tracing::info!("restored {}", text::counted(report.accounts, "account"));
    report.warnings.extend(notes);
    report.warnings.push(format!("Stop Lanyard on the computer that this came from. {TWO_COPIES}"));
    Ok(report)
}

fn require_leave_to_replace(app: &Components, request: &RestoreRequest) -> ApiResult<()> {
    let held = blocking(|| app.vault.holdings())?;
    if request.replace || held.is_empty() {
        return Ok(());
    }
    let message = format!(
        "This vault has {}. A restore erases all of that and the audit log, and the backup's settings take the \
         place of those here. Restore with --replace to go ahead.",
        held.join(", ")
    );
    Err(ApiError::new(ErrorCode::Conflict, message))
}

/// Where a backup's file belongs. No name can lead out of Lanyard's folders.
fn place_of(app: &Components, name: &str) -> ApiResult<PathBuf> {
    let is_plain = |file: &&str| {
        file.to_lowercase().ends_with(".toml") && !file.starts_with('.') && !file.contains(['/', '\\', ':', '\0'])
    };
    match name.strip_prefix(PROVIDERS).filter(is_plain) {
        Some(file) => Ok(app.settings.home.providers_folder().join(file)),
        None if name == CONFIG => Ok(app.settings.home.config_file()),
        None => Err(ApiError::invalid(format!(
            "The backup holds a file that does not belong in one, {}. Nothing was changed.",
            text::excerpt(name, 80)
        ))),
    }
}

/// The config with `api` as its `[api]` table, where it has another one.
fn with_api_table(config: &str, api: Option<&toml::Value>) -> Option<String> {
    config.parse::<toml::Table>().ok()?.get("api").filter(|theirs| Some(*theirs) != api)?;
    let mut document: DocumentMut = config.parse().ok()?;
    document.remove("api");
    let kept: toml::Table = api.map(|api| ("api".to_owned(), api.clone())).into_iter().collect();
    Some(format!("{document}\n{kept}"))
}

/// Writes a settings file. A different one that is there is kept, and the note says where.
fn put_file(path: &Path, text: &str) -> Result<Option<String>, VaultError> {
    if TomlFile::read(path).is_ok_and(|present| present.text() == text) {
        return Ok(None);
    }
    let aside = path.with_added_extension("before-restore");
    let note = path
        .exists()
        .then(|| fs::copy(path, &aside).map(|_| format!("The file that was there is kept as {}.", aside.display())));
    let note = note.transpose().map_err(|source| VaultError::File { path: path.to_owned(), source })?;
    save_settings_file(path, true, text).map(|()| note)
}
