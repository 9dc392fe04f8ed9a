//! Putting a backup in the vault's place. It brings back data, but never access that was taken away since, nor
//! a refresh token that was spent since.

use lanyard_protocol::text::counted;
use lanyard_protocol::{Role, TransferReport};
use rusqlite::backup::{Backup, StepResult};
use rusqlite::types::Value;
use rusqlite::{Connection, OptionalExtension, params, params_from_iter};

use super::backup::contents;
use super::rotation::{rekey, spare_entries};
use crate::account::sealed::SealedSecrets;
use crate::keys::{DataKeys, OpenKeys, Place};
use crate::mirror::BackedUpItems;
use crate::tables::mirror_record::MirrorRecord;
use crate::{AccountKey, Mirror, OpenedBackup, Result, UserRef, Vault, VaultError, db};

fn rows<T>(connection: &Connection, sql: &str) -> Result<Vec<T>>
where
    T: for<'a> TryFrom<&'a rusqlite::Row<'a>, Error = rusqlite::Error>,
{
    let mut query = connection.prepare(sql)?;
    let found = query.query_map([], |row| T::try_from(row))?;
    Ok(found.collect::<rusqlite::Result<_>>()?)
}

fn holdings(database: &Connection) -> Result<Vec<String>> {
    let mut held = Vec::new();
    for (noun, rows) in [
        ("account", "accounts"),
        ("webhook", "subscriptions"),
        ("self-hosted service", "services"),
        ("hosted account record", "hosted_accounts"),
        ("people directory record", "people"),
        ("other user", "users WHERE id > 1"),
        ("API key", "api_keys WHERE kind != 'device'"),
        ("paired device", "api_keys WHERE kind = 'device'"),
        ("mail password", "secrets WHERE value_sealed IS NOT NULL"),
    ] {
        let count: i64 = database.query_row(&format!("SELECT count(*) FROM {rows}"), [], |row| row.get(0))?;
        let with = if noun == "account" { " with all synced items" } else { "" };
        held.extend((count > 0).then(|| counted(count, noun) + with));
    }
    Ok(held)
}

/// A vault whose keys were all revoked holds nothing, yet has decided who gets in.
fn is_in_use(database: &Connection) -> Result<bool> {
    let sql = "SELECT EXISTS (SELECT 1 FROM sqlite_sequence WHERE name = 'api_keys' AND seq > 0)
        OR EXISTS (SELECT 1 FROM removed_users)";
    Ok(!holdings(database)?.is_empty() || database.query_row(sql, [], |row| row.get(0))?)
}

impl Vault {
    /// All that a restore would replace, in words.
    pub fn holdings(&self) -> Result<Vec<String>> {
        holdings(&self.list_reader.lock())
    }

    /// Whether a restore must leave access as narrow as it is now.
    pub fn is_in_use(&self) -> Result<bool> {
        is_in_use(&self.list_reader.lock())
    }

    /// Replaces all accounts and items with the backup's, in one transaction. The master key stays.
    pub fn restore(&self, mut backup: OpenedBackup, mirror: &Mirror) -> Result<TransferReport> {
        let items = backup.items.take();
        let copy = if let Some(BackedUpItems::Mirror(copy)) = &items { Some(copy) } else { None };
        let counted_items = contents(&backup.database, copy, &backup.files)?.items;
        let (mut report, warnings) = mirror.replace(items, || self.restore_vault(backup))?;
        report.warnings.extend(warnings);
        Ok(TransferReport { items: counted_items, ..report })
    }

    fn restore_vault(&self, mut backup: OpenedBackup) -> Result<TransferReport> {
        let _no_rotation = self.key_change.lock();
        let (source, master) = self.master()?;
        self.commit_set_aside()?;
        let mut writer = self.writer()?;
        let place = Place::load(&writer)?.ok_or(VaultError::Damaged)?;
        let live_keys = self.keys.read().data_keys()?.clone();
        let mut warnings = std::mem::take(&mut backup.warnings);
        if let Some(replaced) = listed("Replaced", holdings(&writer)?) {
            warnings.push(replaced);
            let copy = db::keep_copy(&writer, &self.path, &format!("restore-{}", db::now()))?;
            warnings.push(format!("The vault as it was is kept in {} until the next key rotation.", copy.display()));
        }

        backup.database.execute_batch("PRAGMA foreign_keys = ON")?;
        let transaction = backup.database.transaction()?;
        if is_in_use(&writer)? {
            warnings.extend(leave_out_removed_users(&writer, &transaction)?);
            warnings.extend(keep_lower_roles(&writer, &transaction)?);
            warnings.extend(leave_out_unknown_keys(&writer, &transaction)?);
            keep_refreshed_tokens(&writer, &live_keys, &transaction, &backup.keys)?;
        }
        warnings.extend(list_keys(&transaction)?);
        // Items that are encrypted on either side stay so.
        let encrypt = MirrorRecord::load(&writer)?.encrypt.max(MirrorRecord::load(&transaction)?.encrypt);
        transaction.execute("UPDATE mirror SET encrypt = ?", [encrypt])?;
        // Ids and key versions only rise, or a reader could take a new row or key for the one that it holds.
        for (table, last) in rows::<(String, i64)>(&writer, "SELECT name, seq FROM sqlite_sequence")? {
            let raise = "UPDATE sqlite_sequence SET seq = max(seq, ?2) WHERE name = ?1";
            if transaction.execute(raise, params![table, last])? == 0 {
                transaction.execute("INSERT INTO sqlite_sequence VALUES (?, ?)", params![table, last])?;
            }
        }
        let (data, rotation) = rekey(&transaction, Some(&backup.keys), &place, &master)?;
        // These belong to this computer's keychain, not to the data that is replaced.
        for entry in spare_entries(&writer)? {
            transaction.execute("REPLACE INTO spare_keychain_entries VALUES (?)", [entry])?;
        }
        transaction.commit()?;
        warnings.extend(rotation.warnings);

        self.switch_keys(OpenKeys { source, master, data }, || {
            match Backup::new(&backup.database, &mut writer)?.step(-1)? {
                StepResult::Done => Ok(()),
                _ => Err(VaultError::Refused("Another program has the database open. Close it and try again.".into())),
            }
        })?;
        Ok(TransferReport { warnings, ..contents(&backup.database, None, &backup.files)? })
    }
}

fn listed(lead: &str, names: Vec<String>) -> Option<String> {
    (!names.is_empty()).then(|| format!("{lead}: {}.", names.join(", ")))
}

fn leave_out_removed_users(live: &Connection, backup: &Connection) -> Result<Option<String>> {
    let mut names = Vec::new();
    for (organization, user, name) in rows::<(i64, i64, String)>(live, "SELECT * FROM removed_users")? {
        let values = params![organization, user, name];
        backup.execute("INSERT OR IGNORE INTO removed_users VALUES (?, ?, ?)", values)?;
        let find = "SELECT role FROM users WHERE organization_id = ? AND id = ? AND name = ?";
        match backup.query_row(find, values, |row| row.get::<_, String>(0)).optional()?.as_deref() {
            None => continue,
            // An owner goes only with the whole organisation.
            Some("owner") => backup.execute("DELETE FROM organizations WHERE id = ?", [organization])?,
            Some(_) => backup.execute("DELETE FROM users WHERE id = ?", [user])?,
        };
        names.push(name);
    }
    Ok(listed("Left out, with their accounts, because they were removed since", names))
}

fn keep_lower_roles(live: &Connection, backup: &Connection) -> Result<Option<String>> {
    let mut names = Vec::new();
    let members = "SELECT organization_id, name FROM users WHERE role = 'member' AND id > 0 AND app_identity IS NULL";
    for (organization, name) in rows::<(i64, String)>(live, members)? {
        let lower =
            "UPDATE users SET role = ? WHERE organization_id = ? AND name = ? COLLATE NOCASE AND role = 'admin'";
        if backup.execute(lower, params![Role::Member.as_str(), organization, name])? > 0 {
            names.push(name);
        }
    }
    Ok(listed("These users stay members, as they are now", names))
}

const KEY_NAMES: &str = "SELECT keys.id, hash, keys.name || ' (' || users.name || ')'
    FROM api_keys AS keys JOIN users ON users.id = user_id";

fn leave_out_unknown_keys(live: &Connection, backup: &Connection) -> Result<Option<String>> {
    let mut names = Vec::new();
    for (id, hash, name) in rows::<(i64, Vec<u8>, String)>(backup, KEY_NAMES)? {
        if !live.query_row("SELECT EXISTS (SELECT 1 FROM api_keys WHERE hash = ?)", [hash], |row| row.get(0))? {
            backup.execute("DELETE FROM api_keys WHERE id = ?", [id])?;
            names.push(name);
        }
    }
    Ok(listed("These API keys were not valid here, and stay revoked", names))
}

fn list_keys(backup: &Connection) -> Result<Option<String>> {
    let valid = format!("{KEY_NAMES} WHERE coalesce(expires_at > {}, TRUE)", db::now());
    let names = rows::<(i64, Vec<u8>, String)>(backup, &valid)?.into_iter().map(|(.., name)| name).collect();
    Ok(listed("These API keys are valid now; `lanyard grant revoke` ends one", names))
}

/// A login that has been refreshed since the backup keeps its tokens: the backup's are spent.
fn keep_refreshed_tokens(
    live: &Connection,
    live_keys: &DataKeys,
    backup: &Connection,
    backup_keys: &DataKeys,
) -> Result<()> {
    const OF_TOKENS: [&str; 9] = [
        "generation",
        "token_type",
        "scopes",
        "issued_at",
        "expires_at",
        "refresh_expires_at",
        "refresh_sent_at",
        "last_refresh_at",
        "refresh_count",
    ];
    let read = format!(
        "SELECT {} FROM accounts WHERE (id, provider, metadata, created_at, granted_at) = (?, ?, ?, ?, ?)
            AND refresh_count > ? AND refresh_token_sealed IS NOT NULL",
        OF_TOKENS.join(", ")
    );
    let write = format!("UPDATE accounts SET {} = ? WHERE id = ?", OF_TOKENS.join(" = ?, "));
    let logins =
        "SELECT id, organization_id, user_id, provider, metadata, created_at, granted_at, refresh_count FROM accounts";
    for (id, organization, user, provider, metadata, created_at, granted_at, count) in
        rows::<(i64, i64, i64, String, String, i64, i64, i64)>(backup, logins)?
    {
        let newer = live
            .prepare_cached(&read)?
            .query_row(params![id, provider, metadata, created_at, granted_at, count], |row| {
                (0..OF_TOKENS.len()).map(|index| row.get(index)).collect::<rusqlite::Result<Vec<Value>>>()
            });
        if let Some(values) = newer.optional()? {
            backup.execute(&write, params_from_iter(values.into_iter().chain([id.into()])))?;
            let key = AccountKey { id, scope: UserRef { organization, user } };
            SealedSecrets::load(live, key)?.reseal(live_keys, backup, backup_keys)?;
        }
    }
    Ok(())
}
