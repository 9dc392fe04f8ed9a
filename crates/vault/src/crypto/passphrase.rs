//! Stretching a passphrase into a key.

use lanyard_protocol::{SHORTEST_PASSPHRASE, Secret};
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use crate::crypto::envelope::Key;
use crate::{Result, VaultError};

/// scrypt with N = 2^17, r = 8 and p = 1 takes 128 MiB, as OWASP advises.
pub(crate) const COST: u8 = 17;
/// A file that asks for more would take over a GiB, and is not one of ours.
pub(crate) const HIGHEST_COST: u8 = 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stretch {
    salt: String,
    log_n: u8,
}

/// Systems differ in how they encode an accent that was typed alike.
pub(crate) fn normalized(passphrase: &Secret) -> Secret {
    Secret::new(passphrase.expose().nfc().collect::<String>())
}

pub(crate) fn check_new(passphrase: &Secret) -> Result<()> {
    if passphrase.expose().chars().count() < SHORTEST_PASSPHRASE {
        return Err(VaultError::Refused(format!(
            "A passphrase needs at least {SHORTEST_PASSPHRASE} characters. Several words are best."
        )));
    }
    Ok(())
}

impl Stretch {
    pub(crate) fn new(passphrase: &Secret) -> Result<Self> {
        check_new(passphrase).map(|()| Self { salt: hex::encode(&Key::random().bytes()[..16]), log_n: COST })
    }

    pub(crate) fn derive(&self, passphrase: &Secret) -> Result<Key> {
        let cost = scrypt::Params::new(self.log_n.min(HIGHEST_COST), 8, 1).map_err(|_| VaultError::Damaged)?;
        let mut key = Key::zeroed();
        scrypt::scrypt(normalized(passphrase).expose().as_bytes(), self.salt.as_bytes(), &cost, key.bytes_mut())
            .map_err(|_| VaultError::Damaged)?;
        Ok(key)
    }
}
