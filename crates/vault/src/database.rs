//! Opening and migrating the SQLite file, and how values are stored in it.

use std::fs::{File, OpenOptions};
use std::path::Path;
use std::time::Duration;

use jiff::Timestamp;
use rusqlite::types::Type;
use rusqlite::{Connection, OpenFlags, Row};
use rusqlite_migration::{M, Migrations};
use serde::de::DeserializeOwned;

use crate::{Result, VaultError};

/// Forward only. A file that has been released is never edited.
const MIGRATIONS: &[&str] = &[include_str!("../../../migrations/001_vault.sql")];

/// Only a program other than the daemon can hold a lock for this long.
const BUSY_TIMEOUT: Duration = Duration::from_secs(2);

pub(crate) fn open_writer(path: &Path) -> Result<Connection> {
    // SQLite gives its side files the permissions of this one.
    create_private(path)?;
    let unreadable =
        |cause: &dyn std::fmt::Display| VaultError::Unreadable { path: path.to_owned(), cause: cause.to_string() };
    let found = open_reader(path).and_then(|reader| format_of(&reader)).map_err(|error| match error {
        VaultError::Database(cause) => unreadable(&cause),
        other => other,
    })?;
    if found > MIGRATIONS.len() {
        return Err(VaultError::Newer { path: path.to_owned(), found, known: MIGRATIONS.len() });
    }

    let mut writer = Connection::open(path)?;
    writer.busy_timeout(BUSY_TIMEOUT)?;
    // FULL, because a commit that a power cut undoes can hold the only live refresh token.
    writer.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
         PRAGMA secure_delete = ON; PRAGMA foreign_keys = ON;",
    )?;
    let migrations = Migrations::new(MIGRATIONS.iter().map(|sql| M::up(sql)).collect());
    migrations.to_latest(&mut writer).map_err(|cause| unreadable(&cause))?;
    Ok(writer)
}

pub(crate) fn open_reader(path: &Path) -> Result<Connection> {
    let reader = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    reader.busy_timeout(BUSY_TIMEOUT)?;
    Ok(reader)
}

fn format_of(connection: &Connection) -> Result<usize> {
    Ok(connection.pragma_query_value(None, "user_version", |row| row.get::<_, u32>(0))? as usize)
}

/// Creates the file if it is missing, and leaves it readable by its owner alone.
pub(crate) fn create_private(path: &Path) -> Result<File> {
    let mut options = OpenOptions::new();
    options.write(true).create(true).truncate(false);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let file = options.open(path).map_err(VaultError::file(path))?;
    #[cfg(unix)]
    file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600)).map_err(VaultError::file(path))?;
    Ok(file)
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
    Timestamp::now().as_millisecond()
}

pub(crate) fn to_json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()).into())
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
