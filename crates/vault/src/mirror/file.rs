//! One mirror file, and the connections to it.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use parking_lot::Mutex;
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags, ffi};
use zeroize::Zeroizing;

use crate::crypto::envelope::Key;
use crate::db::file_id::{FileIds, ids_of};
use crate::{Result, VaultError, db};

/// Forward only. A file that has been released is never edited.
const MIGRATIONS: &[&str] = &[include_str!("migrations/001_items.sql"), include_str!("migrations/002_bodies.sql")];

pub(super) struct OpenFile {
    pub id: String,
    pub key: Option<Key>,
    pub writer: Mutex<Connection>,
    pub last_used: Mutex<Instant>,
    path: PathBuf,
    files: FileIds,
    /// Further readers are opened for as long as they are needed, so that no search waits for a listing.
    idle_reader: Mutex<Option<Connection>>,
}

/// The form in which SQLite takes a file together with its key. With `raw:`, the key is not stretched.
fn uri(path: &Path, key: Option<&Key>) -> Zeroizing<String> {
    let path = path.as_os_str().as_encoded_bytes();
    let mut uri = Zeroizing::new(String::with_capacity(3 * path.len() + 128));
    uri.push_str("file:");
    for byte in path {
        let _ = if byte.is_ascii_alphanumeric() || b"/.:".contains(byte) {
            uri.write_char(char::from(*byte))
        } else {
            write!(uri, "%{byte:02x}")
        };
    }
    // Where it names no key at all, a copy gets that of its source.
    uri.push_str("?key=");
    key.iter().for_each(|key| uri.extend(["raw:", key.to_hex().as_str()]));
    uri
}

pub(super) fn connect(path: &Path, key: Option<&Key>) -> rusqlite::Result<Connection> {
    let flags = OpenFlags::default().difference(OpenFlags::SQLITE_OPEN_CREATE);
    let connection = Connection::open_with_flags(uri(path, key).as_str(), flags).map_err(without_text)?;
    db::configure(&connection)?;
    // The side files then stay, so that reading takes no space on a full disk. And closing a file that was replaced
    // would delete its successor's log, which has the same name.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    Ok(connection)
}

/// The text of a failure to open a file quotes its URI, and so its key.
fn without_text(error: rusqlite::Error) -> rusqlite::Error {
    let code = error.sqlite_error().copied().unwrap_or_else(|| ffi::Error::new(ffi::SQLITE_CANTOPEN));
    rusqlite::Error::SqliteFailure(code, None)
}

/// A work copy, which a crash makes worthless anyway.
pub(super) fn connect_to_scratch(path: &Path, key: Option<&Key>) -> rusqlite::Result<Connection> {
    let scratch = connect(path, key)?;
    scratch.execute_batch("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF; PRAGMA cache_size = -16384")?;
    Ok(scratch)
}

/// Makes an empty file into a mirror.
pub(super) fn create(path: &Path, key: Option<&Key>, id: &str) -> Result<Connection> {
    let mut fresh = connect_to_scratch(path, key)?;
    fresh.execute_batch("PRAGMA auto_vacuum = INCREMENTAL")?;
    db::migrate(&mut fresh, path, MIGRATIONS)?;
    fresh.execute("UPDATE mirror SET file_id = ?", [id])?;
    Ok(fresh)
}

/// Copies the live rows into an empty file, under another key and id. It reads every page that is in use.
pub(super) fn copy(source: &Connection, target: &Path, key: Option<&Key>, id: &str) -> rusqlite::Result<()> {
    source.execute("VACUUM INTO ?", [uri(target, key).as_str()]).map_err(without_text)?;
    connect_to_scratch(target, key)?.execute("UPDATE mirror SET file_id = ?", [id]).map(drop)
}

pub(super) fn check(connection: &Connection) -> rusqlite::Result<()> {
    let verdict: String = connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
    if verdict == "ok" { Ok(()) } else { Err(damage()) }
}

pub(super) fn damage() -> rusqlite::Error {
    rusqlite::Error::SqliteFailure(ffi::Error::new(ffi::SQLITE_CORRUPT), None)
}

/// Whether the file's content is at fault, and not the disk or its permissions.
pub(super) fn is_damage(error: &rusqlite::Error) -> bool {
    use rusqlite::Error::{FromSqlConversionFailure, InvalidColumnType, QueryReturnedNoRows, Utf8Error};
    const BAD_SECTOR: [i32; 3] = [ffi::SQLITE_IOERR_READ, ffi::SQLITE_IOERR_CORRUPTFS, ffi::SQLITE_IOERR_DATA];
    matches!(error, FromSqlConversionFailure(..) | InvalidColumnType(..) | QueryReturnedNoRows | Utf8Error(..))
        || error.sqlite_error().is_some_and(|error| {
            matches!(error.code, ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase | ErrorCode::ConstraintViolation)
                || BAD_SECTOR.contains(&error.extended_code)
        })
}

/// The vault's own errors would send the user to repair the logins.
pub(super) fn mirror_error(error: rusqlite::Error) -> VaultError {
    match error.sqlite_error_code() {
        _ if is_damage(&error) => VaultError::MirrorLost,
        Some(ErrorCode::DiskFull) => VaultError::DiskFull,
        _ => VaultError::Mirror(error),
    }
}

impl OpenFile {
    /// Fails with `MirrorLost` for a file that is missing, damaged or another vault's.
    pub(super) fn open(path: &Path, id: &str, key: Option<Key>) -> Result<Self> {
        if !path.try_exists().map_err(VaultError::file(path))? {
            return Err(VaultError::MirrorLost);
        }
        let mut writer = connect(path, key.as_ref()).map_err(mirror_error)?;
        match writer.query_row("SELECT file_id FROM mirror", [], |row| row.get::<_, String>(0)) {
            Ok(found) if found == id => {}
            Err(error) if error.sqlite_error_code().is_some_and(|code| code != ErrorCode::Unknown) => {
                return Err(mirror_error(error));
            }
            _ => return Err(VaultError::MirrorLost),
        }
        // NORMAL, because what a power cut undoes is fetched again.
        let prepared = writer.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON;
             PRAGMA cache_size = -16384; PRAGMA wal_autocheckpoint = 8000; PRAGMA journal_size_limit = 33554432;
             SELECT 1 FROM mirror WHERE FALSE",
        );
        prepared.map_err(mirror_error)?;
        db::migrate(&mut writer, path, MIGRATIONS).map_err(|error| match error {
            VaultError::Database(error) => mirror_error(error),
            VaultError::Unreadable { .. } => VaultError::MirrorLost,
            error => error,
        })?;
        Ok(Self {
            id: id.to_owned(),
            key,
            writer: Mutex::new(writer),
            last_used: Mutex::new(Instant::now()),
            path: path.to_owned(),
            files: ids_of(path),
            idle_reader: Mutex::new(None),
        })
    }

    /// SQLite would go on using a file that was deleted or replaced.
    pub(super) fn is_in_place(&self) -> bool {
        ids_of(&self.path) == self.files
    }

    /// `work` sees the file as of one moment.
    pub(super) fn read<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> rusqlite::Result<T> {
        let idle = self.idle_reader.lock().take();
        let mut reader = idle.map_or_else(|| self.new_reader(), Ok)?;
        let outcome = work(&*reader.transaction()?)?;
        *self.idle_reader.lock() = Some(reader);
        Ok(outcome)
    }

    /// One with nothing cached, which would hide damage.
    pub(super) fn new_reader(&self) -> rusqlite::Result<Connection> {
        connect(&self.path, self.key.as_ref())
    }

    /// Moves the log into the file and empties it. False when a reader was in the way.
    pub(super) fn empty_log(&self) -> rusqlite::Result<bool> {
        self.writer
            .lock()
            .query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |row| row.get(0).map(|blocked: bool| !blocked))
    }
}
