//! The full-text index.

use std::collections::BTreeMap;

use rusqlite::{Connection, Row, params};

use super::words::{self, Phrase};
use crate::{Result, VaultError};

const MAX_SEARCH_CHARACTERS: usize = 500;

/// What an item is found by.
pub(super) const SEARCHED: &str = "title, container, author, text, (SELECT body FROM bodies WHERE id = items.id)";

/// The words of those columns, with one space before each.
pub(super) fn words_of(texts: [Option<&str>; 5]) -> String {
    let mut all = String::with_capacity(texts.iter().flatten().map(|text| text.len() + 1).sum::<usize>() + 1);
    all.push(' ');
    texts.into_iter().flatten().for_each(|text| words::push_words(&mut all, text));
    all
}

/// For a row that ends with those columns.
pub(super) fn words_of_row(row: &Row<'_>) -> String {
    let count = row.as_ref().column_count();
    words_of([5, 4, 3, 2, 1].map(|back| row.get_ref(count - back).ok()?.as_str().ok()))
}

/// For each row id, the words that the index has, and those that it is to have.
///
/// FTS5 writes out its buffer whenever another statement runs or a row id falls, so these come after a
/// transaction's other writes, in order.
#[derive(Default)]
pub(super) struct IndexChanges(BTreeMap<i64, [Option<String>; 2]>);

impl IndexChanges {
    pub(super) fn replace(&mut self, id: i64, old: Option<String>, new: Option<String>) {
        self.0.entry(id).or_insert([old, None])[1] = new;
    }

    pub(super) fn write(self, connection: &Connection) -> rusqlite::Result<()> {
        let mut delete =
            connection.prepare_cached("INSERT INTO item_words (item_words, rowid, words) VALUES ('delete', ?, ?)")?;
        let mut insert = connection.prepare_cached("INSERT INTO item_words (rowid, words) VALUES (?, ?)")?;
        for (id, [old, new]) in self.0.into_iter().filter(|(_, [old, new])| old != new) {
            old.map(|words| delete.execute(params![id, words])).transpose()?;
            new.map(|words| insert.execute(params![id, words])).transpose()?;
        }
        Ok(())
    }
}

pub(super) fn within_limit(typed: &str) -> Result<&str> {
    if typed.chars().count() > MAX_SEARCH_CHARACTERS {
        return Err(VaultError::Refused(format!(
            "A search takes at most {MAX_SEARCH_CHARACTERS} characters. Use fewer words."
        )));
    }
    Ok(typed)
}

/// The ids of the items that have all words of these phrases, in rising order and of any account.
pub(super) fn look_up<'a>(
    connection: &Connection,
    phrases: impl Iterator<Item = &'a Phrase>,
) -> rusqlite::Result<Vec<i64>> {
    let query = phrases.map(Phrase::query).collect::<Vec<_>>().join(" ");
    let mut search =
        connection.prepare_cached("SELECT rowid FROM item_words WHERE item_words MATCH ? ORDER BY rowid")?;
    search.query_map([query], |row| row.get(0))?.collect()
}
