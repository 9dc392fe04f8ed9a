//! Rebuilding a damaged database from the rows that can still be read. The damaged file is kept.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use lanyard_protocol::KeySource;
use lanyard_protocol::text::counted;
use rusqlite::types::Value;
use rusqlite::{Connection, params_from_iter};

use crate::db::{self, MIGRATIONS, files, search, side_file};
use crate::keys::Place;
use crate::{Result, VaultError};

/// Past damage, rows are asked for one by one. This many failures in a row end the search.
const MOST_MISSES: i64 = 200_000;

/// Repairs the database, which no daemon may have open. Gives what the user should know, or `None` when it is sound.
pub fn repair(path: &Path) -> Result<Option<Vec<String>>> {
    if !path.exists() {
        return Ok(None);
    }
    // SQLite writes even to a file that it only reads, so all is done on a copy.
    let folder = tempfile::Builder::new().prefix(files::SCRATCH_PREFIX).tempdir_in(path.parent().unwrap_or(path));
    let folder = folder.map_err(VaultError::file(path))?;
    let (copy, rebuilt) = (folder.path().join("damaged.db"), folder.path().join("rebuilt.db"));
    for ending in ["", "-wal"].into_iter().filter(|ending| side_file(path, ending).exists()) {
        fs::copy(side_file(path, ending), side_file(&copy, ending)).map_err(VaultError::file(path))?;
    }
    if Connection::open(&copy).is_ok_and(|copy| db::integrity_faults(&copy).is_ok_and(|faults| faults.is_empty())) {
        return Ok(None);
    }
    restore_length(&copy).map_err(VaultError::file(path))?;

    let beyond_repair = |what: &str| {
        VaultError::Refused(format!(
            "{} cannot be repaired, because {what} cannot be read. It is untouched. Move it aside, and restore a backup or sign in again.",
            path.display()
        ))
    };
    let damaged = Connection::open(&copy)?;
    // With this, SQLite uses the tables that it can make sense of, and does not refuse the whole file.
    let format = damaged
        .execute_batch("PRAGMA writable_schema = ON")
        .and_then(|()| damaged.pragma_query_value(None, "user_version", |row| row.get::<_, u32>(0)));
    let format = format.ok().filter(|format| *format > 0).ok_or_else(|| beyond_repair("its first page"))? as usize;
    if format > MIGRATIONS.len() {
        return Err(VaultError::Newer { path: path.to_owned(), found: format, known: MIGRATIONS.len() });
    }

    files::write_durably(&rebuilt, false, |_| Ok(()))?;
    let mut fresh = db::open_scratch(&rebuilt)?;
    db::migrate(&mut fresh, path, &MIGRATIONS[..format])?;
    fresh.execute_batch("PRAGMA foreign_keys = OFF; BEGIN")?;
    let cut_short = copy_tables(&damaged, &fresh)?;
    if cut_short.contains("data_keys") {
        return Err(beyond_repair("the key that its tokens are encrypted with"));
    }
    fresh.execute_batch("COMMIT")?;
    db::migrate(&mut fresh, path, MIGRATIONS)?;
    let mut notes = mend_references(&fresh, &cut_short)?;
    notes.extend(lost_accounts(&damaged, &fresh, &cut_short)?);
    let saved: i64 = fresh.query_row("SELECT count(*) FROM accounts", [], |row| row.get(0))?;
    drop(fresh);

    let kept = path.with_added_extension(format!("damaged-{}", db::now()));
    let swap = || {
        File::options().write(true).open(&rebuilt)?.sync_all()?;
        // A link, so that the name never leads nowhere.
        fs::hard_link(path, &kept).or_else(|_| fs::copy(path, &kept).map(drop))?;
        if side_file(path, "-wal").exists() {
            fs::rename(side_file(path, "-wal"), side_file(&kept, "-wal"))?;
        }
        db::remove_side_files(path);
        fs::rename(&rebuilt, path)
    };
    swap().map_err(VaultError::file(path))?;
    files::sync_folder(path.parent().unwrap_or(path));
    let summary = format!(
        "The database is rebuilt, with {}. The damaged file is kept as {}.",
        counted(saved, "account"),
        kept.display()
    );
    Ok(Some([summary].into_iter().chain(notes).collect()))
}

/// SQLite refuses a file that is shorter than its header says. Padded, only the missing pages are damaged.
fn restore_length(path: &Path) -> std::io::Result<()> {
    let mut file = File::options().read(true).write(true).open(path)?;
    let (mut header, length) = ([0; 32], file.metadata()?.len());
    if file.read_exact(&mut header).is_err() {
        return Ok(());
    }
    let page_bytes = u64::from(u16::from_be_bytes([header[16], header[17]]));
    let stated = page_bytes * u64::from(u32::from_be_bytes([header[28], header[29], header[30], header[31]]));
    // A header that is itself damaged can state any length.
    if (length..length + (16 << 30)).contains(&stated) { file.set_len(stated) } else { Ok(()) }
}

fn names(connection: &Connection, sql: &str) -> rusqlite::Result<Vec<String>> {
    connection.prepare(sql)?.query_map([], |row| row.get(0))?.collect()
}

/// Gives the tables of which not every row could be read.
fn copy_tables(damaged: &Connection, fresh: &Connection) -> Result<BTreeSet<String>> {
    let tables =
        "SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'table' AND name NOT GLOB 'sqlite_*'";
    let mut cut_short = BTreeSet::new();
    for table in names(fresh, tables)? {
        if !copy_rows(damaged, fresh, &table)? {
            cut_short.insert(table);
        }
    }
    // An id is never used twice, also when its row is lost.
    for table in names(fresh, "SELECT name FROM sqlite_sequence")? {
        let read = "SELECT seq FROM sqlite_sequence WHERE name = ?";
        if let Ok(last) = damaged.query_row(read, [&table], |row| row.get::<_, i64>(0)) {
            fresh.execute("UPDATE sqlite_sequence SET seq = max(seq, ?) WHERE name = ?", (last, &table))?;
        }
    }
    Ok(cut_short)
}

/// True when the table was read to its end with no fault.
fn copy_rows(damaged: &Connection, fresh: &Connection, table: &str) -> Result<bool> {
    let columns = names(fresh, &format!("SELECT name FROM pragma_table_info('{table}')"))?;
    let (list, marks) = (columns.join(", "), vec!["?"; columns.len()].join(", "));
    let Ok(mut read) = damaged.prepare(&format!("SELECT rowid, {list} FROM {table} WHERE rowid >= ? ORDER BY rowid"))
    else {
        return Ok(false);
    };
    let mut write = fresh.prepare(&format!("REPLACE INTO {table} ({list}) VALUES ({marks})"))?;
    let (mut next, mut misses, mut is_whole) = (i64::MIN, 0, true);
    while misses < MOST_MISSES {
        let mut rows = read.query([next])?;
        loop {
            match rows.next() {
                Ok(None) => return Ok(is_whole),
                Ok(Some(row)) => {
                    (next, misses) = (row.get::<_, i64>(0)?.saturating_add(1).max(next.saturating_add(1)), 0);
                    let values: rusqlite::Result<Vec<Value>> =
                        (1..=columns.len()).map(|index| row.get(index)).collect();
                    match values.and_then(|values| write.execute(params_from_iter(values))).map_err(VaultError::from) {
                        Err(error) if error.may_be_lack_of_space() => return Err(error),
                        written => is_whole &= written.is_ok(),
                    }
                }
                Err(_) => break,
            }
        }
        (next, misses, is_whole) = (next.saturating_add(1).max(1), misses + 1, false);
    }
    Ok(false)
}

/// Stands in for the lost rows that logins depend on, and removes what else depended on a lost row.
fn mend_references(fresh: &Connection, cut_short: &BTreeSet<String>) -> Result<Vec<String>> {
    fresh.execute_batch(
        "PRAGMA foreign_keys = OFF;
         BEGIN;
         INSERT OR IGNORE INTO organizations (id, name)
            SELECT organization_id, 'recovered-' || organization_id FROM users UNION
            SELECT organization_id, 'recovered-' || organization_id FROM accounts;
         INSERT OR IGNORE INTO users (id, organization_id, name, role)
            SELECT user_id, organization_id, 'recovered-' || user_id, 'member' FROM accounts;",
    )?;
    let orphans = "SELECT format('DELETE FROM %s WHERE rowid = %d', \"table\", rowid) FROM pragma_foreign_key_check";
    while let deletions @ [_, ..] = &names(fresh, orphans)?[..] {
        deletions.iter().try_for_each(|deletion| fresh.execute_batch(deletion))?;
    }

    let mut notes = Vec::new();
    if cut_short.contains("items") || cut_short.contains("collections") {
        fresh.execute_batch("DELETE FROM collections; UPDATE accounts SET last_sync_at = NULL")?;
        notes.push("Some synced items could not be read. They are synced again.".to_owned());
    }
    fresh.execute_batch(
        "UPDATE accounts SET item_count = (SELECT count(*) FROM items WHERE account_id = accounts.id);
         INSERT INTO item_words (item_words) VALUES ('delete-all');",
    )?;
    search::index_all(fresh)?;
    if cut_short.contains("master_key") {
        Place::Supplied { source: KeySource::Environment }.save(fresh)?;
        notes.push(
            "The record of where the master key is kept is lost. Give the key with `lanyard unlock --key-file`.".into(),
        );
    }
    fresh.execute_batch("COMMIT")?;
    let explained = ["accounts", "items", "collections", "master_key"];
    let others: Vec<_> = cut_short
        .iter()
        .filter(|table| !explained.contains(&table.as_str()))
        .map(|table| table.replace('_', " "))
        .collect();
    notes.extend((!others.is_empty()).then(|| format!("Some of these could not be read: {}.", others.join(", "))));
    Ok(notes)
}

/// The index of names often outlives the rows.
fn lost_accounts(damaged: &Connection, fresh: &Connection, cut_short: &BTreeSet<String>) -> Result<Option<String>> {
    let sql = "SELECT name FROM accounts ORDER BY organization_id, name";
    let saved = names(fresh, sql)?;
    let lost: Vec<String> =
        names(damaged, sql).unwrap_or_default().into_iter().filter(|name| !saved.contains(name)).collect();
    Ok(cut_short.contains("accounts").then(|| match lost.join(", ") {
        names if names.is_empty() => {
            "Some accounts could not be read. Connect those that `lanyard list` lacks again.".into()
        }
        names => format!("These accounts could not be read, and must be connected again: {names}."),
    }))
}
