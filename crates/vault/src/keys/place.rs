use std::path::PathBuf;

use lanyard_protocol::{KEY_FILE_VARIABLE, KEY_VARIABLE, KeySource};
use rusqlite::{Connection, OptionalExtension};
use serde::{Deserialize, Serialize};

use super::{key_file, keychain};
use crate::crypto::envelope::Key;
use crate::crypto::passphrase::Stretch;
use crate::db::{Columns, to_json};
use crate::{Result, VaultError};

/// Ends a reason only where the key was looked for in its place, and was not there.
pub(crate) const IF_GONE: &str = "If it is gone for good, run `lanyard key reset`.";

/// Where the master key is. Stored as JSON, so variants and fields are only ever added.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "in", rename_all = "snake_case")]
pub(crate) enum Place {
    Keychain {
        entry: String,
    },
    /// The user supplies it through the environment at every start.
    Supplied {
        source: KeySource,
    },
    File {
        path: PathBuf,
    },
    Passphrase {
        stretch: Stretch,
    },
}

impl Place {
    pub(crate) fn load(connection: &Connection) -> Result<Option<Self>> {
        Ok(connection.query_row("SELECT place FROM master_key", [], |row| Columns::of(row).json()).optional()?)
    }

    pub(crate) fn save(&self, connection: &Connection) -> Result<()> {
        connection.execute("REPLACE INTO master_key (only_row, place) VALUES (1, ?)", [to_json(self)?])?;
        Ok(())
    }

    pub(crate) fn source(&self) -> KeySource {
        match self {
            Self::Keychain { .. } => KeySource::Keychain,
            Self::Supplied { source } => *source,
            Self::File { .. } => KeySource::File,
            Self::Passphrase { .. } => KeySource::Passphrase,
        }
    }

    fn origin(&self) -> String {
        match self {
            Self::Keychain { .. } => "the keychain".into(),
            Self::Supplied { source: KeySource::File } => KEY_FILE_VARIABLE.into(),
            Self::Supplied { .. } => KEY_VARIABLE.into(),
            Self::File { path } => path.display().to_string(),
            Self::Passphrase { .. } => "a passphrase".into(),
        }
    }

    /// What to do when a key from elsewhere did not fit.
    pub(crate) fn advice(&self) -> String {
        format!("Its own came from {}; supply that and run `lanyard unlock`. {IF_GONE}", self.origin())
    }

    pub(crate) fn wrong_key(&self) -> String {
        format!("The key in {} is not this vault's. Put the right one back. {IF_GONE}", self.origin())
    }

    pub(crate) fn fetch(&self, quietly: bool) -> Result<Key> {
        let reason = match self {
            Self::Keychain { entry } => match keychain::fetch(entry, quietly) {
                Ok(Some(key)) => return Ok(key),
                Ok(None) => {
                    format!("Its key, \"{entry}\", is missing from the keychain. Restore that entry. {IF_GONE}")
                }
                Err(cause) => format!("Its key is in the keychain, but {cause}. Start or unlock the keychain."),
            },
            Self::Supplied { .. } => {
                format!("Its key comes from {}, which is not set. Set it and run `lanyard unlock`.", self.origin())
            }
            Self::File { path } => match key_file::read_file(path) {
                Err(VaultError::Locked(cause)) => {
                    format!("{cause} If it has moved, run `lanyard unlock --key-file NEW_PATH` once. {IF_GONE}")
                }
                read => return read,
            },
            Self::Passphrase { .. } => "It needs its passphrase. Run `lanyard unlock`.".into(),
        };
        Err(VaultError::Locked(reason))
    }
}
