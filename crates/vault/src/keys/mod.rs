//! The master key wraps versioned data keys, and those seal the secrets.
//!
//! A master key is minted only for a vault that has no data key. Any other failure means locked.

mod data_keys;
mod keychain;
mod place;
mod supplied;

pub(crate) use data_keys::DataKeys;
use lanyard_protocol::{KEY_FILE_VARIABLE, KEY_VARIABLE, KeySource, VaultStatus};
use place::Place;
use rusqlite::Connection;
pub use supplied::SuppliedKey;

use crate::envelope::Key;
use crate::{Result, Vault, VaultError};

pub(crate) struct KeyState {
    source: Option<KeySource>,
    /// The keys, or why there are none.
    keys: std::result::Result<DataKeys, String>,
}

impl KeyState {
    pub(crate) fn not_tried(connection: &Connection) -> Result<Self> {
        let reason = "The keychain has not answered yet. If it shows a dialog, answer that.";
        Ok(Self { source: Place::load(connection)?.map(|place| place.source()), keys: Err(reason.into()) })
    }

    pub(crate) fn data_keys(&self) -> Result<&DataKeys> {
        self.keys.as_ref().map_err(|reason| VaultError::Locked(reason.clone()))
    }
}

/// One attempt to open the vault.
#[derive(Clone, Copy, Default)]
pub struct Unlock<'a> {
    /// Used in place of the key's recorded source.
    pub supplied: Option<&'a SuppliedKey>,
    /// Give up where the keychain would show a dialog. Retries that nobody asked for set this.
    pub quietly: bool,
}

impl Vault {
    pub fn is_locked(&self) -> bool {
        self.keys.read().keys.is_err()
    }

    pub fn status(&self) -> VaultStatus {
        let state = self.keys.read();
        VaultStatus {
            locked: state.keys.is_err(),
            reason: state.keys.as_ref().err().cloned(),
            key_source: state.source,
        }
    }

    /// Fetches the master key, or mints one for a new vault. It blocks while the keychain does.
    pub fn unlock(&self, attempt: Unlock<'_>) -> Result<()> {
        let _alone = self.key_change.lock();
        if !self.is_locked() {
            return Ok(());
        }
        let place = Place::load(&self.writer.lock())?;
        let opened = match place {
            Some(place) => self.open_keys(&place, attempt),
            None => self.create_keys(attempt),
        };
        let mut state = self.keys.write();
        match opened {
            Ok((source, keys)) => *state = KeyState { source: Some(source), keys: Ok(keys) },
            Err(VaultError::Locked(reason)) => state.keys = Err(reason),
            Err(other) => state.keys = Err(other.to_string()),
        }
        state.data_keys().map(drop)
    }

    fn open_keys(&self, place: &Place, attempt: Unlock<'_>) -> Result<(KeySource, DataKeys)> {
        let (source, master, origin) = match attempt.supplied {
            Some(supplied) => (supplied.source(), supplied.read()?, supplied.origin()),
            None => (place.source(), place.fetch(attempt.quietly)?, place.origin()),
        };
        let keys = DataKeys::load(&self.writer.lock(), &master)?;
        let wrong = || VaultError::Locked(format!("The key in {origin} is not this vault's. {}", place.advice()));
        Ok((source, keys.ok_or_else(wrong)?))
    }

    fn create_keys(&self, attempt: Unlock<'_>) -> Result<(KeySource, DataKeys)> {
        let (place, master) = match attempt.supplied {
            Some(supplied) => (Place::Supplied { source: supplied.source() }, supplied.read()?),
            None => {
                let (entry, master) = (keychain::new_entry_name(), Key::random());
                keychain::store(&entry, &master, attempt.quietly).map_err(|cause| {
                    VaultError::Locked(format!(
                        "It has no key yet, and {cause}. Start or unlock the keychain, or set {KEY_FILE_VARIABLE} or \
                         {KEY_VARIABLE} to a key of 64 hex digits."
                    ))
                })?;
                (Place::Keychain { entry }, master)
            }
        };
        let mut writer = self.writer.lock();
        let transaction = writer.transaction()?;
        place.save(&transaction)?;
        let keys = DataKeys::create(&transaction, &master)?;
        transaction.commit()?;
        Ok((place.source(), keys))
    }
}
