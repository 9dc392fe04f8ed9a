//! Replacing keys. Every secret changes hands in one transaction, and a new master key is safe in
//! its place before that commits, so a crash leaves the old keys or the new ones in force.

use std::path::PathBuf;

use lanyard_protocol::text::counted;
use lanyard_protocol::{KeySource, Rotation, Secret};
use rusqlite::{Connection, params};

use crate::account::sealed::ISSUER;
use crate::crypto::envelope::{Binding, Key};
use crate::crypto::passphrase;
use crate::keys::{DataKeys, KeyState, OpenKeys, Place, key_file, keychain};
use crate::{Result, Vault, VaultError, db};

/// Where a new master key is to be kept.
pub enum KeyHome {
    Keychain,
    Passphrase(Secret),
    File(PathBuf),
}

/// Each table and column that holds ciphertexts.
pub(super) fn sealed_columns(connection: &Connection) -> Result<Vec<(String, String)>> {
    let mut query = connection.prepare(
        "SELECT tables.name, columns.name FROM sqlite_schema AS tables, pragma_table_info(tables.name) AS columns
         WHERE tables.type = 'table' AND columns.name GLOB '*_sealed'
            AND tables.name || columns.name NOT GLOB '*[^a-z_]*'",
    )?;
    let columns = query.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?;
    Ok(columns.collect::<rusqlite::Result<_>>()?)
}

pub(crate) fn spare_entries(connection: &Connection) -> Result<Vec<String>> {
    let mut query = connection.prepare("SELECT name FROM spare_keychain_entries")?;
    let names = query.query_map([], |row| row.get(0))?;
    Ok(names.collect::<rusqlite::Result<_>>()?)
}

/// Puts a database under one new data key, wrapped by `master`. The caller commits.
pub(crate) fn rekey(
    connection: &Connection,
    old: Option<&DataKeys>,
    place: &Place,
    master: &Key,
) -> Result<(DataKeys, Rotation)> {
    connection.execute("DELETE FROM data_keys", [])?;
    let new = DataKeys::create(connection, master)?;
    place.save(connection)?;
    let (mut secrets, mut damaged) = (0, 0);
    for (table, column) in sealed_columns(connection)? {
        let issuer = if table == "accounts" { ISSUER } else { "NULL" };
        let mut read = connection.prepare(&format!(
            "SELECT id, organization_id, {column}, {issuer} FROM {table} WHERE {column} IS NOT NULL"
        ))?;
        let mut write = connection.prepare(&format!("UPDATE {table} SET {column} = ? WHERE id = ?"))?;
        let rows = read.query_map([], |row| row.try_into())?;
        for (row, organization, sealed, issuer) in
            rows.collect::<rusqlite::Result<Vec<(i64, i64, Vec<u8>, Option<String>)>>>()?
        {
            let binding = Binding { issuer: issuer.as_deref(), ..Binding::new(&table, &column, organization, row) };
            match old.and_then(|old| old.open_bytes(binding, &sealed).ok()) {
                Some(secret) => secrets += write.execute(params![new.seal_bytes(binding, &secret), row])? as u64,
                None => damaged += 1,
            }
        }
    }
    let warning = (damaged > 0).then(|| {
        format!("{} could not be decrypted. `lanyard doctor` names the accounts.", counted(damaged, "secret"))
    });
    let rotation =
        Rotation { key_version: new.version(), secrets, master_key_replaced: false, warnings: Vec::from_iter(warning) };
    Ok((new, rotation))
}

impl Vault {
    /// A new data key, and a new master key too where the keychain holds it.
    pub fn rotate_keys(&self, quietly: bool) -> Result<Rotation> {
        let _alone = self.key_change.lock();
        let (source, master) = self.master()?;
        let place = Place::load(&self.writer.lock())?.ok_or(VaultError::Damaged)?;
        match (source == KeySource::Keychain).then(|| self.new_keychain_key(quietly)) {
            Some(Ok((place, master))) => self.replace_master(&place, master, quietly),
            failed => {
                let mut rotation = self.replace_keys(&place, source, master, quietly)?;
                rotation
                    .warnings
                    .extend(failed.and_then(Result::err).map(|cause| format!("The master key was kept. {cause}")));
                Ok(rotation)
            }
        }
    }

    /// New keys, with the master in a new place. It also gives a new vault its first key.
    pub fn move_key(&self, home: &KeyHome) -> Result<Rotation> {
        let _alone = self.key_change.lock();
        if Place::load(&self.writer.lock())?.is_some() {
            self.master()?;
        }
        let (place, master) = match home {
            KeyHome::Keychain => self.new_keychain_key(false)?,
            KeyHome::Passphrase(words) => {
                let stretch = passphrase::Stretch::new(words)?;
                let master = stretch.derive(words)?;
                (Place::Passphrase { stretch }, master)
            }
            KeyHome::File(path) => (Place::File { path: path.clone() }, key_file::use_or_create_file(path)?),
        };
        self.replace_master(&place, master, false)
    }

    pub(crate) fn master(&self) -> Result<(KeySource, Key)> {
        self.keys.read().open().map(|open| (open.source, open.master.clone()))
    }

    fn new_keychain_key(&self, quietly: bool) -> Result<(Place, Key)> {
        let (entry, master) = (keychain::new_entry_name(), Key::random());
        // Noted first, so that an entry that a crash orphans is cleared away later.
        self.writer.lock().execute("INSERT INTO spare_keychain_entries VALUES (?)", [&entry])?;
        if let Err(cause) = keychain::store(&entry, &master, quietly) {
            if keychain::means_untouched(&cause) {
                self.forget_spare_entry(&entry)?;
            }
            return Err(VaultError::Refused(format!(
                "A new master key cannot be stored: {cause}. Start or unlock the keychain, and try again."
            )));
        }
        Ok((Place::Keychain { entry }, master))
    }

    fn replace_master(&self, place: &Place, master: Key, quietly: bool) -> Result<Rotation> {
        // A key file that is already there may hold the key that is in use.
        let master_key_replaced = !self.master().is_ok_and(|(_, old)| old.bytes() == master.bytes());
        Ok(Rotation { master_key_replaced, ..self.replace_keys(place, place.source(), master, quietly)? })
    }

    fn replace_keys(&self, place: &Place, source: KeySource, master: Key, quietly: bool) -> Result<Rotation> {
        // They are sealed with a key that is about to go.
        if !self.is_locked() {
            self.commit_set_aside()?;
        }
        let mut writer = self.writer()?;
        let old = self.keys.read().data_keys().ok().cloned();
        let transaction = writer.transaction()?;
        if let Some(Place::Keychain { entry }) = Place::load(&transaction)? {
            transaction.execute("REPLACE INTO spare_keychain_entries VALUES (?)", [entry])?;
        }
        if let Place::Keychain { entry } = place {
            transaction.execute("DELETE FROM spare_keychain_entries WHERE name = ?", [entry])?;
        }
        let (new, mut rotation) = rekey(&transaction, old.as_ref(), place, &master)?;
        self.switch_keys(OpenKeys { source, master, data: new }, || Ok(transaction.commit()?))?;
        let scrubbed = db::scrub(&writer);
        drop(writer);

        // The copies hold the old secrets under the old keys.
        db::remove_copies(&self.path);
        rotation.warnings.extend(scrubbed.err().map(|cause| cause.to_string()));
        rotation.warnings.extend(self.clear_spare_entries(quietly).err().map(|cause| cause.to_string()));
        Ok(rotation)
    }

    /// Readers go on during the commit, and may meet a ciphertext from either side of it. The
    /// caller holds the writer, so nothing is sealed meanwhile.
    pub(crate) fn switch_keys(&self, new: OpenKeys, commit: impl FnOnce() -> Result<()>) -> Result<()> {
        let before = self.keys.read().clone();
        if let KeyState::Open(open) = &mut *self.keys.write() {
            open.data.include(&new.data);
        }
        let committed = commit();
        *self.keys.write() = if committed.is_ok() { KeyState::Open(new) } else { before };
        committed
    }

    pub(super) fn clear_spare_entries(&self, quietly: bool) -> Result<()> {
        let spare = spare_entries(&self.writer.lock())?;
        for entry in spare {
            let deleted = keychain::delete(&entry, quietly);
            deleted.map_err(|cause| {
                VaultError::Refused(format!("An unused keychain entry may remain until the next start: {cause}."))
            })?;
            self.forget_spare_entry(&entry)?;
        }
        Ok(())
    }

    fn forget_spare_entry(&self, entry: &str) -> Result<()> {
        Ok(self.writer.lock().execute("DELETE FROM spare_keychain_entries WHERE name = ?", [entry]).map(drop)?)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::{fs, thread};

    use super::*;
    use crate::testing::{TestVault, supplied, tokens};
    use crate::{SuppliedKey, Unlock};

    fn blobs(vault: &Vault) -> Vec<Vec<u8>> {
        let sql = "SELECT wrapped FROM data_keys UNION ALL SELECT refresh_token_sealed FROM accounts";
        vault
            .writer
            .lock()
            .prepare(sql)
            .unwrap()
            .query_map([], |row| row.get(0))
            .unwrap()
            .map(|blob| blob.unwrap())
            .collect()
    }

    fn lingers(vault: &Vault, blob: &[u8]) -> bool {
        let files = fs::read_dir(vault.path.parent().unwrap()).unwrap();
        files
            .map(|file| fs::read(file.unwrap().path()).unwrap())
            .any(|bytes| bytes.windows(20).any(|part| part == &blob[blob.len() - 20..]))
    }

    #[test]
    fn a_rotation_keeps_every_secret_and_leaves_no_old_ciphertext() {
        let vault = TestVault::new();
        let accounts: Vec<_> = (0..60).map(|number| vault.connect(&format!("person{number}"))).collect();
        let before = blobs(&vault);
        assert!(lingers(&vault, &before[0]));
        assert_eq!(vault.rotate_keys(true).unwrap().secrets, 120);
        assert!(!before.iter().any(|blob| lingers(&vault, blob)));
        assert_eq!(
            vault.reopened(Some(&supplied("a"))).unwrap().tokens(accounts[7].key),
            ["access-person7", "refresh-person7"]
        );
    }

    #[test]
    fn reads_and_refreshes_go_on_during_rotations() {
        let vault = TestVault::new();
        let key = vault.connect("ann").key;
        let done = AtomicBool::new(false);
        thread::scope(|scope| {
            scope.spawn(|| {
                while !done.load(Ordering::Relaxed) {
                    let [access, refresh] = vault.tokens(key);
                    assert_eq!(access.replace("access", "refresh"), refresh);
                }
            });
            let refreshing = scope.spawn(|| {
                (1..=30)
                    .all(|generation| vault.save_refreshed(key, generation, &tokens(&generation.to_string())).unwrap())
            });
            let rotated = (0..30).all(|_| vault.rotate_keys(true).is_ok());
            done.store(true, Ordering::Relaxed);
            assert!(rotated && refreshing.join().unwrap());
        });
        assert_eq!(vault.tokens(key), ["access-30", "refresh-30"]);
    }

    #[test]
    fn the_key_moves_to_a_file_and_to_a_passphrase_and_the_old_one_stops_working() {
        let vault = TestVault::new();
        let key = vault.connect("ann").key;
        let file = vault.path.with_file_name("master.key");
        vault.move_key(&KeyHome::File(file.clone())).unwrap();
        let vault = vault.reopened(None).unwrap();

        vault.move_key(&KeyHome::Passphrase(Secret::new("caf\u{e9} au lait"))).unwrap();
        let locked = Vault::open(&vault.path).unwrap();
        for wrong in [supplied("a"), SuppliedKey::File(file), SuppliedKey::Passphrase(Secret::new("tea with milk"))] {
            assert!(matches!(
                locked.unlock(Unlock { supplied: Some(&wrong), quietly: true }),
                Err(VaultError::Locked(_))
            ));
        }
        let typed_on_another_system = SuppliedKey::Passphrase(Secret::new("cafe\u{301} au lait"));
        assert_eq!(vault.reopened(Some(&typed_on_another_system)).unwrap().tokens(key), ["access-ann", "refresh-ann"]);
    }
}
