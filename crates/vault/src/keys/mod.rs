//! The master key wraps versioned data keys, and those seal the secrets.

mod data_keys;
pub(crate) mod key_file;
pub(crate) mod keychain;
pub(crate) mod place;
mod supplied;

pub(crate) use data_keys::DataKeys;
use lanyard_protocol::KeySource;
pub(crate) use place::Place;
use rusqlite::Connection;
pub use supplied::SuppliedKey;

use crate::crypto::envelope::Key;
use crate::{Result, VaultError};

#[derive(Clone)]
pub(crate) enum KeyState {
    Locked { source: Option<KeySource>, reason: String },
    Open(OpenKeys),
}

#[derive(Clone)]
pub(crate) struct OpenKeys {
    pub source: KeySource,
    pub master: Key,
    pub data: DataKeys,
}

impl KeyState {
    pub(crate) fn not_tried(connection: &Connection) -> Result<Self> {
        let reason = "The keychain has not answered yet. If it shows a dialog, answer that.".into();
        Ok(Self::Locked { source: Place::load(connection)?.map(|place| place.source()), reason })
    }

    pub(crate) fn open(&self) -> Result<&OpenKeys> {
        match self {
            Self::Open(keys) => Ok(keys),
            Self::Locked { reason, .. } => Err(VaultError::Locked(reason.clone())),
        }
    }

    pub(crate) fn data_keys(&self) -> Result<&DataKeys> {
        self.open().map(|keys| &keys.data)
    }
}
