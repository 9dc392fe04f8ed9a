//! Master keys that the user holds.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use lanyard_protocol::{KEY_VARIABLE, KeySource, Secret, text};
use zeroize::Zeroizing;

use super::Place;
use crate::envelope::Key;
use crate::files::write_durably;
use crate::{Result, VaultError};

/// Room for a key in UTF-16 with line ends. It keeps a wrong path such as `/dev/zero` harmless.
const MAX_KEY_FILE_BYTES: u64 = 1024;

#[derive(Clone, Debug)]
pub enum SuppliedKey {
    Hex(Secret),
    /// Read at each attempt, so that a file that appears later unlocks the vault.
    File(PathBuf),
    Passphrase(Secret),
}

impl SuppliedKey {
    pub(super) fn source(&self) -> KeySource {
        match self {
            Self::Hex(_) => KeySource::Environment,
            Self::File(_) => KeySource::File,
            Self::Passphrase(_) => KeySource::Passphrase,
        }
    }

    pub(super) fn file(&self) -> Option<&Path> {
        if let Self::File(path) = self { Some(path) } else { None }
    }

    pub(super) fn wrong_key(&self, place: &Place) -> String {
        match self {
            Self::Hex(_) => format!("The key in {KEY_VARIABLE} is not this vault's. {}", place.advice()),
            Self::File(path) => format!("The key in {} is not this vault's. {}", path.display(), place.advice()),
            Self::Passphrase(_) => "That is not its passphrase. Run `lanyard unlock` to try again.".into(),
        }
    }

    pub(super) fn read(&self, place: Option<&Place>) -> Result<Key> {
        match (self, place) {
            (Self::Hex(digits), _) => Key::from_hex(digits.expose()).ok_or_else(|| not_a_key(KEY_VARIABLE)),
            (Self::File(path), _) => read_file(path),
            (Self::Passphrase(words), Some(Place::Passphrase { stretch })) => stretch.derive(words),
            (Self::Passphrase(_), Some(place)) => {
                Err(VaultError::Locked(format!("Its key is not a passphrase. {}", place.advice())))
            }
            (Self::Passphrase(_), None) => {
                Err(VaultError::Locked("It has no key yet. Run `lanyard key use passphrase`.".into()))
            }
        }
    }
}

fn not_a_key(origin: impl std::fmt::Display) -> VaultError {
    VaultError::Locked(format!(
        "{origin} does not hold a key of 64 hex digits. Correct it; `openssl rand -hex 32` makes a new one."
    ))
}

pub(super) fn read_file(path: &Path) -> Result<Key> {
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
pub(super) fn moved_to(lost: &Path, database: &Path) -> Vec<PathBuf> {
    // While its folder is there, the file was taken away, and the user may mean it to be.
    if lost.parent().is_none_or(Path::exists) {
        return Vec::new();
    }
    let endings = || lost.ancestors().skip(1).filter_map(|folder| lost.strip_prefix(folder).ok());
    let places = database.ancestors().skip(1).flat_map(|folder| endings().map(move |ending| folder.join(ending)));
    places.filter(|path| path.is_file()).collect()
}

/// A file that is there is never overwritten: it may be the key of this vault or of another.
pub(super) fn use_or_create_file(path: &Path) -> Result<Key> {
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
