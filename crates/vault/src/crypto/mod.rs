//! Encryption, which knows nothing of the database.

pub(crate) mod envelope;
pub(crate) mod passphrase;
