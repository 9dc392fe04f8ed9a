use std::io;
use std::path::{Path, PathBuf};

use lanyard_protocol::{ApiError, ErrorCode};

pub type Result<T> = std::result::Result<T, VaultError>;

#[derive(Debug, thiserror::Error)]
pub enum VaultError {
    #[error("The vault is locked. {0}")]
    Locked(String),
    #[error("The database failed: {0}. Check the disk's free space, then run `lanyard doctor`.")]
    Database(#[from] rusqlite::Error),
    #[error("Cannot open {}: {cause}. The file is untouched; move it aside and restore a backup.", path.display())]
    Unreadable { path: PathBuf, cause: String },
    #[error("Cannot use {}: {source}.", path.display())]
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

impl VaultError {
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
