//! The full-text index.

use std::collections::BTreeMap;

use rusqlite::{Connection, Row, params};

use super::words::{self, Phrase};
use crate::{Result, VaultError};

const MAX_SEARCH_CHARACTERS: usize = 500;

/// The columns that an item is found by.
pub(crate) const PARTS: &str = "title, container, author, text";

/// The words of those parts, with one space before each.
pub(crate) fn words_of(parts: [Option<&str>; 4]) -> String {
    let mut all = String::from(" ");
    parts.into_iter().flatten().for_each(|part| words::push_words(&mut all, part));
    all
}

/// For a row that ends with those columns.
pub(crate) fn words_of_row(row: &Row<'_>) -> String {
    let count = row.as_ref().column_count();
    words_of([4, 3, 2, 1].map(|back| row.get_ref(count - back).ok()?.as_str().ok()))
}

/// Indexes new and changed items. FTS5 writes out its buffer whenever another statement runs or a
/// row id falls, so this comes after a page's other writes, in order.
pub(crate) fn index(connection: &Connection, entries: BTreeMap<i64, String>) -> rusqlite::Result<()> {
    let mut replace = connection.prepare_cached("REPLACE INTO item_words (rowid, words) VALUES (?, ?)")?;
    entries.iter().try_for_each(|(id, words)| replace.execute(params![id, words]).map(drop))
}

/// Indexes the items that were stored before there was an index.
pub(crate) fn index_all(connection: &Connection) -> rusqlite::Result<()> {
    let mut read = connection.prepare(&format!("SELECT id, {PARTS} FROM items WHERE id > ? ORDER BY id LIMIT 5000"))?;
    let mut after = 0;
    loop {
        let rows = read.query_map([after], |row| Ok((row.get(0)?, words_of_row(row))))?;
        let entries: BTreeMap<i64, String> = rows.collect::<rusqlite::Result<_>>()?;
        let Some((last, _)) = entries.last_key_value() else { return Ok(()) };
        after = *last;
        index(connection, entries)?;
    }
}

pub(crate) fn within_limit(typed: &str) -> Result<&str> {
    if typed.chars().count() > MAX_SEARCH_CHARACTERS {
        return Err(VaultError::Refused(format!(
            "A search takes at most {MAX_SEARCH_CHARACTERS} characters. Use fewer words."
        )));
    }
    Ok(typed)
}

/// The ids of the items that have all these phrases, in rising order and of any scope.
pub(crate) fn look_up<'a>(connection: &Connection, phrases: impl Iterator<Item = &'a Phrase>) -> Result<Vec<i64>> {
    let query = phrases.map(Phrase::query).collect::<Vec<_>>().join(" ");
    let mut search =
        connection.prepare_cached("SELECT rowid FROM item_words WHERE item_words MATCH ? ORDER BY rowid")?;
    Ok(search.query_map([query], |row| row.get(0))?.collect::<rusqlite::Result<_>>()?)
}
