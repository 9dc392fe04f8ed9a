//! Opening and migrating the SQLite file, and how values are stored in it.

pub(crate) mod file_id;
pub(crate) mod files;
pub(crate) mod reserve;
pub(crate) mod salvage;
pub(crate) mod split;
pub(crate) mod writer;

use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::Timestamp;
use rusqlite::config::DbConfig;
use rusqlite::types::Type;
use rusqlite::{Connection, OpenFlags, Row};
use rusqlite_migration::{M, Migrations};
use serde::de::DeserializeOwned;

use crate::{Result, VaultError};

/// Forward only. A file that has been released is never edited.
pub(crate) const MIGRATIONS: &[&str] = &[
    include_str!("../../../../migrations/001_vault.sql"),
    include_str!("../../../../migrations/002_search_and_agenda.sql"),
    include_str!("../../../../migrations/003_access.sql"),
    include_str!("../../../../migrations/004_webhooks.sql"),
    include_str!("../../../../migrations/005_people.sql"),
    include_str!("../../../../migrations/006_hosted_accounts.sql"),
    include_str!("../../../../migrations/007_logins.sql"),
    include_str!("../../../../migrations/008_mirror.sql"),
    include_str!("../../../../migrations/009_sign_ins.sql"),
    include_str!("../../../../migrations/010_revoked_keys.sql"),
];

/// Only a program other than the daemon can hold a lock for this long.
const BUSY_TIMEOUT: Duration = Duration::from_secs(2);

pub(crate) fn open_writer(path: &Path, migrations: &[&str]) -> Result<Connection> {
    if !path.exists() {
        // Owner-only, and SQLite gives its side files the permissions of this one.
        files::write_durably(path, false, |_| Ok(()))?;
    }
    // Read-only at first, so that a file that we cannot use stays as it is.
    let found = format_of(&open_reader(path)?, path, migrations)?;
    let mut writer = Connection::open(path)?;
    configure(&writer)?;
    // FULL, because a commit that a power cut undoes can hold the only live refresh token.
    writer.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
         PRAGMA secure_delete = ON; PRAGMA foreign_keys = ON;",
    )?;
    if (1..migrations.len()).contains(&found) {
        keep_copy(&writer, path, &format!("format-{}", found + 1))?;
    }
    migrate(&mut writer, path, migrations)?;
    // Room for the pages of a large commit, such as an import of people.
    writer.execute_batch("PRAGMA cache_size = -16384; PRAGMA wal_autocheckpoint = 8000")?;
    Ok(writer)
}

/// A work copy, which a crash makes worthless anyway.
pub(crate) fn open_scratch(path: &Path) -> Result<Connection> {
    let scratch = Connection::open(path)?;
    scratch.execute_batch("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF; PRAGMA secure_delete = ON")?;
    Ok(scratch)
}

pub(crate) fn migrate(connection: &mut Connection, path: &Path, migrations: &[&str]) -> Result<()> {
    format_of(connection, path, migrations)?;
    let steps = Migrations::new(migrations.iter().copied().map(M::up).collect());
    steps.to_latest(connection).map_err(|cause| match cause {
        rusqlite_migration::Error::RusqliteError { err, .. } => VaultError::opening(path, err),
        cause => VaultError::Unreadable { path: path.to_owned(), cause: cause.to_string() },
    })
}

/// The file that SQLite keeps beside a database, by its ending: `-wal` or `-shm`.
pub fn side_file(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

pub(crate) fn remove_side_files(path: &Path) {
    for ending in ["-wal", "-shm"] {
        let _ = std::fs::remove_file(side_file(path, ending));
    }
}

/// Copies the live rows into an empty file.
pub(crate) fn copy_into(connection: &Connection, target: &Path) -> Result<()> {
    connection.execute("VACUUM INTO CAST(? AS TEXT)", [target.as_os_str().as_encoded_bytes()])?;
    Ok(())
}

/// Copies the database to `lanyard.db.before-{occasion}`.
pub(crate) fn keep_copy(connection: &Connection, path: &Path, occasion: &str) -> Result<PathBuf> {
    let (scratch, copy) = (files::scratch_beside(path)?, path.with_added_extension(format!("before-{occasion}")));
    copy_into(connection, scratch.path())?;
    scratch.as_file().sync_all().and_then(|()| Ok(scratch.persist(&copy)?)).map_err(VaultError::file(&copy))?;
    Ok(copy)
}

/// Those from before a reset or a repair stay: they may hold logins that can yet be had back.
pub(crate) fn remove_copies(path: &Path) {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    for occasion in ["before-format", "before-restore", "replaced-"] {
        files::remove_beside(path, &format!("{name}.{occasion}"));
    }
}

pub(crate) fn open_reader(path: &Path) -> Result<Connection> {
    let reader = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    configure(&reader)?;
    Ok(reader)
}

pub(crate) fn configure(connection: &Connection) -> rusqlite::Result<()> {
    connection.set_prepared_statement_cache_capacity(32);
    // SQLite would otherwise parse and plan a cached query anew for each value.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
    connection.busy_timeout(BUSY_TIMEOUT)
}

/// The number of migrations that a file has had. One from a newer version is refused.
pub(crate) fn format_of(connection: &Connection, path: &Path, migrations: &[&str]) -> Result<usize> {
    let found = connection.pragma_query_value(None, "user_version", |row| row.get::<_, u32>(0));
    let found = found.map_err(|cause| VaultError::opening(path, cause))? as usize;
    if found > migrations.len() {
        return Err(VaultError::Newer { path: path.to_owned(), found, known: migrations.len() });
    }
    Ok(found)
}

pub(crate) fn scrub(writer: &Connection) -> Result<()> {
    let blocked: bool = writer.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |row| row.get(0))?;
    if blocked {
        return Err(VaultError::Refused("A long read keeps the database's log from being emptied.".into()));
    }
    Ok(())
}

pub(crate) fn integrity_faults(connection: &Connection) -> Result<Vec<String>> {
    let mut check = connection.prepare(
        "SELECT integrity_check FROM pragma_integrity_check WHERE integrity_check != 'ok'
         UNION ALL SELECT DISTINCT 'a row of ' || \"table\" || ' has no ' || parent FROM pragma_foreign_key_check
         LIMIT 5",
    )?;
    let faults = check.query_map([], |row| row.get(0))?;
    Ok(faults.collect::<rusqlite::Result<_>>()?)
}

pub(crate) fn millis(time: impl Into<Option<Timestamp>>) -> Option<i64> {
    time.into().map(Timestamp::as_millisecond)
}

pub(crate) fn now() -> i64 {
    lanyard_protocol::clock::now().as_millisecond()
}

pub(crate) fn to_json(value: &impl serde::Serialize) -> rusqlite::Result<String> {
    serde_json::to_string(value).map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))
}

/// Reads a row's columns in the order of the query.
pub(crate) struct Columns<'a> {
    row: &'a Row<'a>,
    index: usize,
}

impl<'a> Columns<'a> {
    pub(crate) fn of(row: &'a Row<'a>) -> Self {
        Self { row, index: 0 }
    }

    pub(crate) fn value<T: rusqlite::types::FromSql>(&mut self) -> rusqlite::Result<T> {
        self.index += 1;
        self.row.get(self.index - 1)
    }

    pub(crate) fn count(&mut self) -> rusqlite::Result<u64> {
        Ok(self.value::<i64>()?.max(0).unsigned_abs())
    }

    pub(crate) fn time(&mut self) -> rusqlite::Result<Option<Timestamp>> {
        Ok(self.value::<Option<i64>>()?.and_then(|millis| Timestamp::from_millisecond(millis).ok()))
    }

    pub(crate) fn word<T>(&mut self, from_word: fn(&str) -> Option<T>) -> rusqlite::Result<Option<T>> {
        Ok(self.value::<Option<String>>()?.as_deref().and_then(from_word))
    }

    pub(crate) fn json<T: DeserializeOwned>(&mut self) -> rusqlite::Result<T> {
        serde_json::from_str(&self.value::<String>()?)
            .map_err(|error| rusqlite::Error::FromSqlConversionFailure(self.index - 1, Type::Text, error.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIRST: &str = "CREATE TABLE notes (text); INSERT INTO notes VALUES ('kept')";

    fn note(path: &Path) -> rusqlite::Result<String> {
        Connection::open(path)?.query_row("SELECT text FROM notes", [], |row| row.get(0))
    }

    #[test]
    fn a_copy_is_taken_before_a_migration_and_a_failed_one_changes_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("lanyard.db");
        open_writer(&path, &[FIRST]).unwrap();
        assert!(open_writer(&path, &[FIRST, "DELETE FROM notes; not SQL"]).is_err());
        assert_eq!(note(&path).unwrap(), "kept");
        open_writer(&path, &[FIRST, "DELETE FROM notes"]).unwrap();
        assert!(note(&path).is_err());
        assert_eq!(note(&folder.path().join("lanyard.db.before-format-2")).unwrap(), "kept");
    }

    #[test]
    fn a_database_from_a_newer_version_is_refused_untouched() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("lanyard.db");
        open_writer(&path, &[FIRST, "CREATE TABLE newer (x)"]).unwrap();
        let before = std::fs::read(&path).unwrap();
        assert!(matches!(open_writer(&path, &[FIRST]), Err(VaultError::Newer { found: 2, known: 1, .. })));
        assert_eq!(std::fs::read(&path).unwrap(), before);
    }
}
