//! The system's file dialogs. The page gets a path from them, and never a file's contents.

use std::sync::{Mutex, MutexGuard, PoisonError};

use lanyard_protocol::{ApiError, ApiResult, BackupRequest};
use serde::Deserialize;
use tauri::{Manager, Window};
use tauri_plugin_dialog::DialogExt;

/// What a file is chosen for. The page cannot word a dialog itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS), ts(rename = "FilePurpose"))]
#[serde(rename_all = "camelCase")]
pub enum Purpose {
    NewBackup,
    Backup,
    Import,
    NewKey,
    Key,
    Certificate,
}

/// Blocks until the dialog closes. `None` when it was cancelled.
pub fn ask(window: &Window, purpose: Purpose) -> ApiResult<Option<String>> {
    let dialog = |title: &str| {
        let dialog = window.dialog().file().set_parent(window).set_title(title);
        // Left alone, it may start in the folder that the app was launched from.
        match window.path().home_dir() {
            Ok(home) => dialog.set_directory(home),
            Err(_) => dialog,
        }
    };
    let chosen = match purpose {
        Purpose::NewBackup => dialog("Save the backup").set_file_name("lanyard.backup").blocking_save_file(),
        Purpose::NewKey => dialog("Save the key").set_file_name("lanyard.key").blocking_save_file(),
        Purpose::Backup => dialog("Choose a backup").blocking_pick_file(),
        Purpose::Import => dialog("Choose a file to import").blocking_pick_file(),
        Purpose::Certificate => dialog("Choose the certificate").blocking_pick_file(),
        Purpose::Key => dialog("Choose the key file").blocking_pick_file(),
    };
    let as_text = |path: tauri_plugin_dialog::FilePath| {
        let text = path.into_path().ok().and_then(|path| path.into_os_string().into_string().ok());
        text.ok_or_else(|| ApiError::invalid("That path is not valid Unicode. Choose another folder or name."))
    };
    chosen.map(as_text).transpose()
}

/// The one file that a backup may replace: the user picked it in the save dialog, which asked first.
#[derive(Default)]
pub struct Replaceable(Mutex<Option<String>>);

impl Replaceable {
    pub fn set(&self, path: Option<String>) {
        *self.lock() = path;
    }

    /// Whatever the page asked for, `overwrite` is decided here. One choice serves one backup.
    pub fn back_up<T>(
        &self,
        mut request: BackupRequest,
        write: impl FnOnce(&BackupRequest) -> ApiResult<T>,
    ) -> ApiResult<T> {
        let mut chosen = self.lock();
        request.overwrite = chosen.as_ref() == Some(&request.path);
        write(&request).inspect(|_| *chosen = None)
    }

    fn lock(&self) -> MutexGuard<'_, Option<String>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use lanyard_protocol::Secret;

    use super::*;

    fn request(path: &str) -> BackupRequest {
        BackupRequest { path: path.into(), passphrase: Secret::new("a passphrase"), overwrite: true, pause: false }
    }

    #[test]
    fn only_the_chosen_file_is_replaced_and_only_once() {
        let replaceable = Replaceable::default();
        let overwrites = |path| replaceable.back_up(request(path), |sent| Ok(sent.overwrite)).unwrap();
        assert!(!overwrites("/chosen"));

        replaceable.set(Some("/chosen".into()));
        assert!(!overwrites("/other"));

        replaceable.set(Some("/chosen".into()));
        assert!(replaceable.back_up::<()>(request("/chosen"), |_| Err(ApiError::invalid("Disk full."))).is_err());
        assert!(overwrites("/chosen"));
        assert!(!overwrites("/chosen"));
    }
}
