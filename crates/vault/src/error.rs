use std::io;
use std::path::{Path, PathBuf};

use lanyard_protocol::text::size;
use lanyard_protocol::{ApiError, ErrorCode};
use rusqlite::ErrorCode as Sqlite;

pub type Result<T> = std::result::Result<T, VaultError>;

#[derive(Debug, thiserror::Error)]
pub enum VaultError {
    #[error("The vault is locked. {0}")]
    Locked(String),
    #[error("{}", explain(.0))]
    Database(#[from] rusqlite::Error),
    #[error("{DISK_FULL}")]
    DiskFull,
    #[error("The disk that holds Lanyard's data is full, but for the space that is kept for logins. Free {} on it.", size(*.0))]
    NoRoomForItems(u64),
    #[error(
        "The synced items in mirror.db cannot be read or written ({0}). Check the disk and the file's permissions, or delete the file to sync them again. No login is affected."
    )]
    Mirror(rusqlite::Error),
    #[error("The synced items were damaged, so Lanyard has set them aside and syncs them again. No login is affected.")]
    MirrorLost,
    #[error("The folder {} was moved or deleted while the daemon ran. Put it back, or start Lanyard where it is now.", .0.display())]
    FolderGone(PathBuf),
    #[error("Cannot open {}: {cause}. The file is untouched. Run `lanyard doctor --repair`, or move it away and restore a backup.", path.display())]
    Unreadable { path: PathBuf, cause: String },
    #[error("Cannot use {}: {}.", path.display(), in_plain_words(source))]
    File { path: PathBuf, source: io::Error },
    #[error("{} was written by a newer Lanyard (format {found}; this one reads up to {known}). It is untouched. Update Lanyard.", path.display())]
    Newer { path: PathBuf, found: usize, known: usize },
    #[error("A stored secret fails to decrypt: it was changed or moved outside Lanyard. Reconnect the account.")]
    Damaged,
    #[error("That account no longer exists.")]
    NoAccount,
    #[error("There is no such person. `lanyard people list` shows them.")]
    NoPerson,
    #[error("{0}")]
    Exists(String),
    #[error("{0} Choose another name.")]
    Taken(String),
    /// A request that cannot be met. The text says why, and nothing has changed.
    #[error("{0}")]
    Refused(String),
}

const DISK_FULL: &str = "The disk that holds Lanyard's data is full. Free some space on it.";

fn explain(error: &rusqlite::Error) -> String {
    match error.sqlite_error_code() {
        Some(Sqlite::DiskFull) => DISK_FULL.into(),
        Some(Sqlite::DatabaseCorrupt | Sqlite::NotADatabase) => {
            "The database is damaged. Run `lanyard doctor --repair`.".into()
        }
        Some(Sqlite::ReadOnly | Sqlite::PermissionDenied) => {
            "The database is read-only. Make its folder and every lanyard.db file in it writable, \
             and run `lanyard daemon restart`."
                .into()
        }
        Some(Sqlite::DatabaseBusy | Sqlite::DatabaseLocked) => {
            "Another program has locked the database. Close that program.".into()
        }
        Some(Sqlite::SystemIoFailure | Sqlite::CannotOpen) => {
            format!(
                "The disk refused to read or write the database ({error}). Free some space, or check the disk's quota and that it is writable."
            )
        }
        _ => format!("The database failed: {error}. Run `lanyard doctor`."),
    }
}

impl VaultError {
    /// A quota, or a side file that cannot be made, shows only as a failed write.
    pub fn may_be_lack_of_space(&self) -> bool {
        match self {
            Self::Database(error) => {
                matches!(
                    error.sqlite_error_code(),
                    Some(Sqlite::DiskFull | Sqlite::SystemIoFailure | Sqlite::CannotOpen)
                )
            }
            Self::NoRoomForItems(_) => true,
            Self::File { source, .. } => {
                matches!(source.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
            }
            _ => false,
        }
    }

    /// For a failure to open `path`: damage is named with the file, and any other cause stays what it is.
    pub(crate) fn opening(path: &Path, error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(Sqlite::DatabaseCorrupt | Sqlite::NotADatabase | Sqlite::Unknown) | None => {
                Self::Unreadable { path: path.to_owned(), cause: error.to_string() }
            }
            _ => error.into(),
        }
    }

    /// For a write whose only way to break a constraint is a name that is in use.
    pub(crate) fn or_taken(self, message: &str) -> Self {
        match &self {
            Self::Database(error)
                if error.sqlite_extended_error_code() == Some(rusqlite::ffi::SQLITE_CONSTRAINT_UNIQUE) =>
            {
                Self::Taken(message.into())
            }
            _ => self,
        }
    }

    pub(crate) fn file(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::File { path: path.to_owned(), source }
    }
}

impl From<VaultError> for ApiError {
    fn from(error: VaultError) -> Self {
        let code = match error {
            VaultError::Locked(_) => ErrorCode::VaultLocked,
            VaultError::Damaged => ErrorCode::SignInNeeded,
            VaultError::Taken(_) | VaultError::Exists(_) => ErrorCode::Conflict,
            VaultError::NoAccount | VaultError::NoPerson => ErrorCode::NotFound,
            VaultError::Refused(_) => ErrorCode::InvalidRequest,
            _ => ErrorCode::Storage,
        };
        Self::new(code, error.to_string())
    }
}

fn in_plain_words(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => "there is no such file or folder. Check the path".into(),
        _ => error.to_string().split(" (os error").next().unwrap_or_default().into(),
    }
}
