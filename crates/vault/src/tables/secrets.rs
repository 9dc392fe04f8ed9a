//! An organisation's secrets that belong to no account, by name.

use lanyard_protocol::Secret;
use rusqlite::{OptionalExtension, params};

use crate::crypto::envelope::Binding;
use crate::{Result, UserRef, Vault};

fn binding(scope: UserRef, row: i64) -> Binding<'static> {
    Binding::new("secrets", "value_sealed", scope.organization, row)
}

impl Vault {
    /// `None` erases it.
    pub fn set_secret(&self, scope: UserRef, name: &str, value: Option<&Secret>) -> Result<()> {
        self.write(|transaction, keys| {
            let insert = "REPLACE INTO secrets (organization_id, name) VALUES (?, ?) RETURNING id";
            let row: i64 = transaction.query_row(insert, params![scope.organization, name], |row| row.get(0))?;
            let sealed = value.map(|value| keys.seal(binding(scope, row), value));
            transaction.execute("UPDATE secrets SET value_sealed = ? WHERE id = ?", params![sealed, row])?;
            Ok(())
        })
    }

    pub fn secret(&self, scope: UserRef, name: &str) -> Result<Option<Secret>> {
        let keys = self.keys.read();
        let sql =
            "SELECT id, value_sealed FROM secrets WHERE organization_id = ? AND name = ? AND value_sealed IS NOT NULL";
        let found: Option<(i64, Vec<u8>)> = self
            .token_reader
            .lock()
            .query_row(sql, params![scope.organization, name], |row| Ok((row.get(0)?, row.get(1)?)))
            .optional()?;
        found.map(|(row, sealed)| keys.data_keys()?.open(binding(scope, row), &sealed)).transpose()
    }
}
