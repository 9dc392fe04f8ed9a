//! The full-text index.

use std::collections::BTreeMap;

use rusqlite::{Connection, params};

use super::words;
use crate::{Result, VaultError};

const MAX_SEARCH_CHARACTERS: usize = 500;

/// What an item is found by.
pub(super) fn words_of<'a>(parts: impl IntoIterator<Item = Option<&'a str>>) -> String {
    let mut all = String::new();
    parts.into_iter().flatten().for_each(|part| words::push_words(&mut all, part));
    all
}

/// Indexes new and changed items. FTS5 writes out its buffer whenever another statement runs or a
/// row id falls, so this comes after a page's other writes, in order.
pub(super) fn index(connection: &Connection, entries: BTreeMap<i64, String>) -> rusqlite::Result<()> {
    let mut replace = connection.prepare_cached("REPLACE INTO item_words (rowid, words) VALUES (?, ?)")?;
    entries.iter().try_for_each(|(id, words)| replace.execute(params![id, words]).map(drop))
}

/// Indexes the items that were stored before there was an index.
pub(crate) fn index_all(connection: &Connection) -> rusqlite::Result<()> {
    let mut read = connection
        .prepare("SELECT id, title, container, author, text FROM items WHERE id > ? ORDER BY id LIMIT 5000")?;
    let mut after = 0;
    loop {
        let rows = read.query_map([after], |row| {
            let parts: [Option<String>; 4] = [row.get(1)?, row.get(2)?, row.get(3)?, row.get(4)?];
            Ok((row.get(0)?, words_of(parts.iter().map(Option::as_deref))))
        })?;
        let entries: BTreeMap<i64, String> = rows.collect::<rusqlite::Result<_>>()?;
        let Some((last, _)) = entries.last_key_value() else { return Ok(()) };
        after = *last;
        index(connection, entries)?;
    }
}

/// The ids of all items that match, in rising order and of any scope.
pub(super) fn matches(connection: &Connection, typed: &str) -> Result<Vec<i64>> {
    if typed.chars().count() > MAX_SEARCH_CHARACTERS {
        return Err(VaultError::Refused(format!(
            "A search takes at most {MAX_SEARCH_CHARACTERS} characters. Use fewer words."
        )));
    }
    let Some(query) = words::query(typed) else { return Ok(Vec::new()) };
    let mut search =
        connection.prepare_cached("SELECT rowid FROM item_words WHERE item_words MATCH ? ORDER BY rowid")?;
    Ok(search.query_map([query], |row| row.get(0))?.collect::<rusqlite::Result<_>>()?)
}
