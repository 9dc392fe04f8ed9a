//! Backup and restore: the vault, and the settings files without which its accounts cannot work.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use lanyard_protocol::{ApiError, ApiResult, BackupRequest, ErrorCode, RestoreRequest, TransferReport, text};
use lanyard_providers::Registry;
use lanyard_providers::toml_file::TomlFile;
use lanyard_vault::{Files, Snapshot, VaultError, write_durably};

use crate::daemon::Daemon;
use crate::keys::absolute_path;

const CONFIG: &str = "config.toml";
const PROVIDERS: &str = "providers/";

const TWO_COPIES: &str = "Two live copies spend each other's refresh tokens, which signs both out.";

impl Daemon {
    pub(crate) async fn backup(&self, request: &BackupRequest) -> ApiResult<TransferReport> {
        let path = absolute_path(&request.path)?;
        Snapshot::check_passphrase(&request.passphrase)?;
        self.check_backup_target(&path, request.overwrite)?;
        let (files, unreadable) = self.settings_files();

        // For a move, no token may be refreshed between the copy and the pause.
        let _at_rest = if request.pause { Some(self.exchanges.write().await) } else { None };
        self.save_all_unsaved()?;
        let mut report =
            self.on_disk(|vault| vault.snapshot()?.write_backup(&path, request.overwrite, &request.passphrase, files))?;
        report.warnings.extend(unreadable);
        if request.pause {
            self.on_disk(|vault| vault.pause_all())?;
            self.plan_all();
            self.reload_clients();
            report.warnings.push(format!(
                "Every account here is now paused. Do not resume one once it is restored elsewhere. {TWO_COPIES}"
            ));
        } else {
            report.warnings.push(format!("{TWO_COPIES} To change computers, back up with --move: each refresh here can outdate a token in this file."));
        }
        Ok(report)
    }

    fn check_backup_target(&self, path: &Path, overwrite: bool) -> ApiResult<()> {
        let same = |own: PathBuf| path.canonicalize().is_ok_and(|path| own.canonicalize().is_ok_and(|own| own == path));
        let database = self.home.database().display().to_string();
        let vital = ["", "-wal", "-shm"].map(|ending| PathBuf::from(format!("{database}{ending}")));
        let refusal = match path.exists() {
            false => return Ok(()),
            true if !path.is_file() || vital.into_iter().chain(self.key_files()).any(same) => {
                "cannot be replaced by a backup. Name a new file"
            }
            true if overwrite => return Ok(()),
            true => "is already there. Choose another name, or overwrite it with --force",
        };
        Err(ApiError::new(ErrorCode::Conflict, format!("{} {refusal}.", path.display())))
    }

    /// The files, and a warning for each that could not be read.
    fn settings_files(&self) -> (Files, Vec<String>) {
        let named =
            |path: PathBuf| (format!("{PROVIDERS}{}", path.file_name().unwrap_or_default().to_string_lossy()), path);
        let config = Some((CONFIG.to_owned(), self.home.config_file())).filter(|(_, path)| path.exists());
        let (mut files, mut unreadable) = (Files::new(), Vec::new());
        for (name, path) in Registry::files(&self.home.providers_folder()).into_iter().map(named).chain(config) {
            match TomlFile::read(&path) {
                Ok(file) => drop(files.insert(name, file.text().to_owned())),
                Err(fault) => unreadable.push(format!("Left out: {fault}")),
            }
        }
        (files, unreadable)
    }

    pub(crate) async fn restore(&self, request: &RestoreRequest) -> ApiResult<TransferReport> {
        let path = absolute_path(&request.path)?;
        if !path.is_file() {
            return Err(ApiError::new(
                ErrorCode::NotFound,
                format!("{} is not a file. Name one that `lanyard backup` made.", path.display()),
            ));
        }
        let backup = self.on_disk(|vault| vault.open_backup(&path, &request.passphrase))?;
        let files: Vec<(PathBuf, String)> = backup
            .files
            .iter()
            .map(|(name, text)| Ok((self.place_of(name)?, text.clone())))
            .collect::<ApiResult<_>>()?;

        // Row ids start afresh, so no work for an old account may be left to land on a new one.
        let _at_rest = self.exchanges.write().await;
        let _no_provisioning = self.hosted.at_work.write().await;
        if let Some(present) = self.on_disk(|vault| vault.holdings())?.filter(|_| !request.replace) {
            let message = format!("This vault has {present}. Restore with --replace to put the backup in its place.");
            return Err(ApiError::new(ErrorCode::Conflict, message));
        }
        self.save_all_unsaved()?;
        self.sign_ins.cancel_all();
        let _no_syncs = self.stop_all_syncs().await;

        // The files go first: without accounts they do no harm, and the reverse would.
        let set_aside: Vec<Option<String>> =
            self.on_disk(|_| files.iter().map(|(path, text)| put_file(path, text)).collect::<Result<_, _>>())?;
        let restored = self.on_disk(|vault| vault.restore(backup));
        self.slots.clear();
        self.resume_webhooks();
        self.hosted.may_be_unsettled.notify_one();
        self.scrub_now();
        self.current_settings();
        self.plan_all();
        self.reload_clients();

        let mut report = restored?;
        tracing::info!("restored {}", text::counted(report.accounts, "account"));
        report.warnings.extend(set_aside.into_iter().flatten());
        report.warnings.push(format!("Stop Lanyard on the computer that this came from. {TWO_COPIES}"));
        Ok(report)
    }

    /// Where a backup's file belongs. No name can lead out of Lanyard's folders.
    fn place_of(&self, name: &str) -> ApiResult<PathBuf> {
        let is_plain = |file: &&str| {
            file.to_lowercase().ends_with(".toml") && !file.starts_with('.') && !file.contains(['/', '\\', ':', '\0'])
        };
        match name.strip_prefix(PROVIDERS).filter(is_plain) {
            Some(file) => Ok(self.home.providers_folder().join(file)),
            None if name == CONFIG => Ok(self.home.config_file()),
            None => Err(ApiError::invalid(format!(
                "The backup holds a file that does not belong in one, {}. Nothing was changed.",
                text::excerpt(name, 80)
            ))),
        }
    }
}

/// Writes a settings file. A different one that is there is kept, and the note says where.
fn put_file(path: &Path, text: &str) -> Result<Option<String>, VaultError> {
    let failed = |source| VaultError::File { path: path.to_owned(), source };
    if TomlFile::read(path).is_ok_and(|present| present.text() == text) {
        return Ok(None);
    }
    let aside = path.with_added_extension("before-restore");
    let note = path
        .exists()
        .then(|| fs::copy(path, &aside).map(|_| format!("The file that was there is kept as {}.", aside.display())));
    let note = note.transpose().map_err(failed)?;
    path.parent().map(fs::create_dir_all).transpose().map_err(failed)?;
    write_durably(path, true, |file| file.write_all(text.as_bytes()).map_err(failed))?;
    Ok(note)
}
