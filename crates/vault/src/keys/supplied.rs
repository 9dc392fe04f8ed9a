use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use lanyard_protocol::{KEY_VARIABLE, KeySource, Secret, text};
use zeroize::Zeroizing;

use crate::envelope::Key;
use crate::{Result, VaultError};

/// Room for a key in UTF-16 with line ends. It keeps a wrong path such as `/dev/zero` harmless.
const MAX_KEY_FILE_BYTES: u64 = 1024;

/// A master key that the user holds.
#[derive(Clone, Debug)]
pub enum SuppliedKey {
    Hex(Secret),
    /// Read at each attempt, so that a file that appears later unlocks the vault.
    File(PathBuf),
}

impl SuppliedKey {
    pub(super) fn source(&self) -> KeySource {
        match self {
            Self::Hex(_) => KeySource::Environment,
            Self::File(_) => KeySource::File,
        }
    }

    pub(super) fn origin(&self) -> String {
        match self {
            Self::Hex(_) => KEY_VARIABLE.into(),
            Self::File(path) => path.display().to_string(),
        }
    }

    pub(super) fn read(&self) -> Result<Key> {
        let key = match self {
            Self::Hex(digits) => Key::from_hex(digits.expose()),
            Self::File(path) => Key::from_hex(&Zeroizing::new(text::decode(&read_file(path)?).into_owned())),
        };
        key.ok_or_else(|| {
            let origin = self.origin();
            VaultError::Locked(format!(
                "{origin} does not hold a key of 64 hex digits. Correct it; `openssl rand -hex 32` makes a new one."
            ))
        })
    }
}

fn read_file(path: &Path) -> Result<Zeroizing<Vec<u8>>> {
    let mut bytes = Zeroizing::new(Vec::with_capacity(MAX_KEY_FILE_BYTES as usize + 1));
    File::open(path).and_then(|file| file.take(MAX_KEY_FILE_BYTES).read_to_end(&mut bytes)).map_err(|error| {
        VaultError::Locked(format!(
            "The key file {} cannot be read: {error}. Put it back, or correct the path.",
            path.display()
        ))
    })?;
    Ok(bytes)
}
