use std::collections::BTreeMap;

use jiff::Timestamp;
use lanyard_protocol::Secret;
use rusqlite::{Connection, params};

use crate::crypto::envelope::{self, Binding, Key};
use crate::db::{Columns, millis};
use crate::{Result, VaultError};

/// The unwrapped data keys, by version, and when each was made. The highest seals; any opens.
#[derive(Clone)]
pub(crate) struct DataKeys(BTreeMap<u32, (Key, Timestamp)>);

fn wrapping(version: u32) -> Binding<'static> {
    Binding::new("data_keys", "wrapped", 0, version.into())
}

impl DataKeys {
    /// Adds a new data key to the database, and gives that one alone.
    pub(crate) fn create(connection: &Connection, master: &Key) -> Result<Self> {
        let (key, created_at) = (Key::random(), lanyard_protocol::clock::now());
        let insert = "INSERT INTO data_keys (wrapped, created_at) VALUES (x'', ?) RETURNING version";
        let version: u32 = connection.query_row(insert, [millis(created_at)], |row| row.get(0))?;
        let wrapped = envelope::seal(master, 0, wrapping(version), key.bytes());
        connection.execute("UPDATE data_keys SET wrapped = ? WHERE version = ?", params![wrapped, version])?;
        Ok(Self(BTreeMap::from([(version, (key, created_at))])))
    }

    /// `None` when `master` is not the key that wrapped them.
    pub(crate) fn load(connection: &Connection, master: &Key) -> Result<Option<Self>> {
        let mut query = connection.prepare("SELECT version, wrapped, created_at FROM data_keys")?;
        let rows = query.query_map([], |row| {
            let mut columns = Columns::of(row);
            let (version, wrapped, created_at): (u32, Vec<u8>, _) =
                (columns.value()?, columns.value()?, columns.time()?);
            let key = envelope::open(master, wrapping(version), &wrapped).and_then(|bytes| Key::from_bytes(&bytes));
            Ok(key.map(|key| (version, (key, created_at.unwrap_or_default()))))
        })?;
        let keys: Option<BTreeMap<_, _>> = rows.collect::<rusqlite::Result<_>>()?;
        Ok(keys.filter(|keys| !keys.is_empty()).map(Self))
    }

    pub(crate) fn include(&mut self, others: &Self) {
        self.0.extend(others.0.clone());
    }

    fn newest(&self) -> (u32, &Key, Timestamp) {
        let (version, (key, created_at)) = self.0.last_key_value().expect("there is always a data key");
        (*version, key, *created_at)
    }

    pub(crate) fn version(&self) -> u32 {
        self.newest().0
    }

    pub(crate) fn created_at(&self) -> Timestamp {
        self.newest().2
    }

    pub(crate) fn seal(&self, binding: Binding<'_>, secret: &Secret) -> Vec<u8> {
        self.seal_bytes(binding, secret.expose().as_bytes())
    }

    pub(crate) fn seal_bytes(&self, binding: Binding<'_>, plain: &[u8]) -> Vec<u8> {
        let (version, key, _) = self.newest();
        envelope::seal(key, version, binding, plain)
    }

    pub(crate) fn open(&self, binding: Binding<'_>, sealed: &[u8]) -> Result<Secret> {
        std::str::from_utf8(&self.open_bytes(binding, sealed)?).map(Secret::new).map_err(|_| VaultError::Damaged)
    }

    pub(crate) fn open_bytes(&self, binding: Binding<'_>, sealed: &[u8]) -> Result<zeroize::Zeroizing<Vec<u8>>> {
        let key = envelope::key_version(sealed).and_then(|version| self.0.get(&version));
        key.and_then(|(key, _)| envelope::open(key, binding, sealed)).ok_or(VaultError::Damaged)
    }
}
