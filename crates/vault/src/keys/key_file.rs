//! A master key in a file.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use lanyard_protocol::text;
use zeroize::Zeroizing;

use crate::crypto::envelope::Key;
use crate::db::files::write_durably;
use crate::{Result, VaultError};

/// Room for a key in UTF-16 with line ends. It keeps a wrong path such as `/dev/zero` harmless.
const MAX_KEY_FILE_BYTES: u64 = 1024;

pub(super) fn not_a_key(origin: impl std::fmt::Display) -> VaultError {
    VaultError::Locked(format!(
        "{origin} does not hold a key of 64 hex digits. Correct it; `openssl rand -hex 32` makes a new one."
    ))
}

pub(crate) fn read_file(path: &Path) -> Result<Key> {
    let mut bytes = Zeroizing::new(Vec::with_capacity(MAX_KEY_FILE_BYTES as usize + 1));
    File::open(path).and_then(|file| file.take(MAX_KEY_FILE_BYTES).read_to_end(&mut bytes)).map_err(|error| {
        VaultError::Locked(format!(
            "The key file {} cannot be read: {error}. Put it back, or correct the path.",
            path.display()
        ))
    })?;
    Key::from_hex(&Zeroizing::new(text::decode(&bytes).into_owned())).ok_or_else(|| not_a_key(path.display()))
}

/// Where a key file may be now, if a folder that holds both it and the database was renamed or moved.
pub(crate) fn moved_to(lost: &Path, database: &Path) -> Vec<PathBuf> {
    // While its folder is there, the file was taken away, and the user may mean it to be.
    if lost.parent().is_none_or(Path::exists) {
        return Vec::new();
    }
    let endings = || lost.ancestors().skip(1).filter_map(|folder| lost.strip_prefix(folder).ok());
    let places = database.ancestors().skip(1).flat_map(|folder| endings().map(move |ending| folder.join(ending)));
    places.filter(|path| path.is_file()).collect()
}

/// A file that is there is never overwritten: it may be the key of this vault or of another.
pub(crate) fn use_or_create_file(path: &Path) -> Result<Key> {
    if !path.exists() {
        write_durably(path, false, |file| {
            writeln!(file, "{}", *Key::random().to_hex()).map_err(VaultError::file(path))
        })?;
    }
    read_file(path).map_err(|error| match error {
        VaultError::Locked(reason) => VaultError::Refused(reason),
        other => other,
    })
}
