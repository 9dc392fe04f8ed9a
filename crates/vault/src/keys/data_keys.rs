use std::collections::BTreeMap;

use lanyard_protocol::Secret;
use rusqlite::{Connection, params};

use crate::database::now;
use crate::envelope::{self, Binding, Key};
use crate::{Result, VaultError};

/// The unwrapped data keys, by version. The highest seals; any opens.
#[derive(Clone)]
pub(crate) struct DataKeys(BTreeMap<u32, Key>);

fn wrapping(version: u32) -> Binding<'static> {
    Binding { table: "data_keys", column: "wrapped", organization: 0, row: version.into() }
}

impl DataKeys {
    /// Adds a new data key to the database, and gives that one alone.
    pub(super) fn create(connection: &Connection, master: &Key) -> Result<Self> {
        let key = Key::random();
        let insert = "INSERT INTO data_keys (wrapped, created_at) VALUES (x'', ?) RETURNING version";
        let version: u32 = connection.query_row(insert, [now()], |row| row.get(0))?;
        let wrapped = envelope::seal(master, 0, wrapping(version), key.bytes());
        connection.execute("UPDATE data_keys SET wrapped = ? WHERE version = ?", params![wrapped, version])?;
        Ok(Self(BTreeMap::from([(version, key)])))
    }

    /// `None` when `master` is not the key that wrapped them.
    pub(super) fn load(connection: &Connection, master: &Key) -> Result<Option<Self>> {
        let mut query = connection.prepare("SELECT version, wrapped FROM data_keys")?;
        let rows = query.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?;
        let unwrap = |(version, wrapped): (u32, Vec<u8>)| {
            Some((version, Key::from_bytes(&envelope::open(master, wrapping(version), &wrapped)?)?))
        };
        let keys: Option<BTreeMap<_, _>> =
            rows.collect::<rusqlite::Result<Vec<_>>>()?.into_iter().map(unwrap).collect();
        Ok(keys.filter(|keys| !keys.is_empty()).map(Self))
    }

    pub(crate) fn seal(&self, binding: Binding<'_>, secret: &Secret) -> Vec<u8> {
        let (version, key) = self.0.last_key_value().expect("there is always a data key");
        envelope::seal(key, *version, binding, secret.expose().as_bytes())
    }

    pub(crate) fn open(&self, binding: Binding<'_>, sealed: &[u8]) -> Result<Secret> {
        let key = envelope::key_version(sealed).and_then(|version| self.0.get(&version));
        let bytes = key.and_then(|key| envelope::open(key, binding, sealed)).ok_or(VaultError::Damaged)?;
        std::str::from_utf8(&bytes).map(Secret::new).map_err(|_| VaultError::Damaged)
    }
}
