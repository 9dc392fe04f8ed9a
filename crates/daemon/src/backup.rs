//! A backup holds the vault, and the settings files without which its accounts cannot work.

use std::path::{Path, PathBuf};

use lanyard_protocol::{ApiError, ApiResult, BackupRequest, ErrorCode, TransferReport};
use lanyard_providers::Registry;
use lanyard_providers::toml_file::TomlFile;
use lanyard_vault::{Files, Snapshot};

use crate::daemon::Daemon;
use crate::keys::absolute_path;

pub(crate) const CONFIG: &str = "config.toml";
pub(crate) const PROVIDERS: &str = "providers/";

pub(crate) const TWO_COPIES: &str = "Two live copies spend each other's refresh tokens, which signs both out.";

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
            self.on_disk(|vault| vault.mark_all_moved())?;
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
        let manifests = Registry::files(&self.home.providers_folder());
        unreadable.extend(manifests.as_ref().err().map(|error| format!("Left out: your own providers ({error}).")));
        for (name, path) in manifests.into_iter().flatten().map(named).chain(config) {
            match TomlFile::read(&path) {
                Ok(file) => drop(files.insert(name, file.text().to_owned())),
                Err(fault) => unreadable.push(format!("Left out: {fault}")),
            }
        }
        (files, unreadable)
    }
}
