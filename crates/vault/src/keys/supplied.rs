//! Master keys that the user holds.

use std::path::{Path, PathBuf};

use lanyard_protocol::{KEY_VARIABLE, KeySource, Secret};

use super::Place;
use super::key_file::{not_a_key, read_file};
use crate::crypto::envelope::Key;
use crate::{Result, VaultError};

#[derive(Clone, Debug)]
pub enum SuppliedKey {
    Hex(Secret),
    /// Read at each attempt, so that a file that appears later unlocks the vault.
    File(PathBuf),
    Passphrase(Secret),
}

impl SuppliedKey {
    pub(crate) fn source(&self) -> KeySource {
        match self {
            Self::Hex(_) => KeySource::Environment,
            Self::File(_) => KeySource::File,
            Self::Passphrase(_) => KeySource::Passphrase,
        }
    }

    pub(crate) fn file(&self) -> Option<&Path> {
        if let Self::File(path) = self { Some(path) } else { None }
    }

    pub(crate) fn wrong_key(&self, place: &Place) -> String {
        match self {
            Self::Hex(_) => format!("The key in {KEY_VARIABLE} is not this vault's. {}", place.advice()),
            Self::File(path) => format!("The key in {} is not this vault's. {}", path.display(), place.advice()),
            Self::Passphrase(_) => "That is not its passphrase. Run `lanyard unlock` to try again.".into(),
        }
    }

    pub(crate) fn read(&self, place: Option<&Place>) -> Result<Key> {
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
