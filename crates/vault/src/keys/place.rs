use lanyard_protocol::{KEY_FILE_VARIABLE, KEY_VARIABLE, KeySource};
use rusqlite::{Connection, OptionalExtension};
use serde::{Deserialize, Serialize};

use super::keychain;
use crate::database::{Columns, to_json};
use crate::envelope::Key;
use crate::{Result, VaultError};

/// Where the master key is. Stored as JSON, so variants and fields are only ever added.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "in", rename_all = "snake_case")]
pub(super) enum Place {
    Keychain {
        entry: String,
    },
    /// The user supplies it through the environment at every start.
    Supplied {
        source: KeySource,
    },
}

impl Place {
    pub(super) fn load(connection: &Connection) -> Result<Option<Self>> {
        Ok(connection.query_row("SELECT place FROM master_key", [], |row| Columns::of(row).json()).optional()?)
    }

    pub(super) fn save(&self, connection: &Connection) -> Result<()> {
        connection.execute("REPLACE INTO master_key (only_row, place) VALUES (1, ?)", [to_json(self)?])?;
        Ok(())
    }

    pub(super) fn source(&self) -> KeySource {
        match self {
            Self::Keychain { .. } => KeySource::Keychain,
            Self::Supplied { source } => *source,
        }
    }

    pub(super) fn origin(&self) -> String {
        match self {
            Self::Keychain { .. } => "the keychain".into(),
            Self::Supplied { source: KeySource::File } => KEY_FILE_VARIABLE.into(),
            Self::Supplied { .. } => KEY_VARIABLE.into(),
        }
    }

    /// What to do when another key was tried.
    pub(super) fn advice(&self) -> String {
        format!("Its own key came from {}; supply that one.", self.origin())
    }

    pub(super) fn fetch(&self, quietly: bool) -> Result<Key> {
        let reason = match self {
            Self::Keychain { entry } => match keychain::fetch(entry, quietly) {
                Ok(Some(key)) => return Ok(key),
                Ok(None) => format!("Its key, \"{entry}\", is missing from the keychain. Restore that entry."),
                Err(cause) => format!("Its key is in the keychain, but {cause}. Start or unlock the keychain."),
            },
            Self::Supplied { .. } => format!(
                "Its key comes from {}, which is not set. Set it, then run `lanyard daemon stop`.",
                self.origin()
            ),
        };
        Err(VaultError::Locked(reason))
    }
}
