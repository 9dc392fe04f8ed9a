//! Changing items within one transaction, with their counts and their index.

use std::collections::BTreeMap;

use lanyard_protocol::Moment;
use lanyard_protocol::record::NewItem;
use rusqlite::{Connection, OptionalExtension, ToSql, params};

use super::search::{IndexChanges, SEARCHED, words_of, words_of_row};
use crate::db::{Columns, millis};

macro_rules! content {
    (columns) => {
        "bytes, kind, created_at, updated_at, starts, ends, due, done, agenda_from, agenda_to, url, state, fields, title, container, author, text"
    };
    (values) => {
        "?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16, ?17"
    };
}

const INSERT: &str = concat!(
    "INSERT INTO items (",
    content!(columns),
    ", id, account_id, collection_id, external_id, pass) VALUES (",
    content!(values),
    ", ?18, ?19, ?20, ?21, ?22)"
);
const UPDATE: &str = concat!("UPDATE items SET (", content!(columns), ") = (", content!(values), ") WHERE id = ?18");
const COMPARE: &str = concat!(
    "SELECT (",
    content!(columns),
    ") IS (",
    content!(values),
    "), (SELECT body FROM bodies WHERE id = ?18) IS ?19 FROM items WHERE id = ?18"
);
/// What a row and its index entries take besides its text.
const ROW_BYTES: usize = 100;

/// Where in the mirror an item is, and the listing that has seen it.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub account: i64,
    pub collection: i64,
    pub pass: i64,
}

#[must_use = "it must be finished before the commit"]
pub(super) struct Store<'a> {
    connection: &'a Connection,
    /// The difference in items and in bytes, by account and kind.
    counts: BTreeMap<(i64, String), (i64, i64)>,
    index: IndexChanges,
}

/// An item as it is stored. Its fields are JSON text by now, which takes a fraction of the memory.
pub(super) struct ItemRow {
    pub item: Box<NewItem>,
    fields: String,
}

pub(super) fn read_item(columns: &mut Columns<'_>) -> rusqlite::Result<NewItem> {
    Ok(NewItem {
        external_id: columns.value()?,
        title: columns.value()?,
        url: columns.value()?,
        state: columns.value()?,
        author: columns.value()?,
        container: columns.value()?,
        created_at: columns.time()?,
        updated_at: columns.time()?,
        fields: columns.json()?,
        starts: columns.word(|text| text.parse().ok())?,
        ends: columns.word(|text| text.parse().ok())?,
        due: columns.word(|text| text.parse().ok())?,
        done: columns.value()?,
        text: columns.value()?,
        ..NewItem::default()
    })
}

impl ItemRow {
    pub(super) fn new(mut item: Box<NewItem>) -> Self {
        Self { fields: serde_json::to_string(&std::mem::take(&mut item.fields)).unwrap_or_else(|_| "{}".into()), item }
    }

    /// About what it takes in the file. Its words are in the index too.
    pub(super) fn bytes(&self) -> usize {
        let (item, length) = (&self.item, |text: &Option<String>| text.as_ref().map_or(0, String::len));
        let searched = item.title.len()
            + [&item.container, &item.author, &item.text, &item.body].map(length).iter().sum::<usize>();
        ROW_BYTES
            + searched * 5 / 4
            + 2 * item.external_id.len()
            + length(&item.url)
            + length(&item.state)
            + self.fields.len()
    }

    fn words(&self) -> String {
        let item = &self.item;
        let [container, author, text, body] =
            [&item.container, &item.author, &item.text, &item.body].map(Option::as_deref);
        words_of([Some(&item.title), container, author, text, body])
    }

    /// Gives `work` the values of the content's columns, followed by `more`.
    fn with_values<T>(&self, kind: &str, more: &[&dyn ToSql], work: impl FnOnce(&[&dyn ToSql]) -> T) -> T {
        let (item, bytes) = (&self.item, self.bytes() as i64);
        let from = item.starts.or(item.due).filter(|_| !item.done).map(Moment::in_utc);
        let to = from.map(|from| item.ends.map_or(from, Moment::in_utc).max(from));
        let [starts, ends, due] =
            [item.starts, item.ends, item.due].map(|moment| moment.map(|moment| moment.to_string()));
        let content = params![
            bytes,
            kind,
            millis(item.created_at),
            millis(item.updated_at),
            starts,
            ends,
            due,
            item.done,
            millis(from),
            millis(to),
            item.url,
            item.state,
            self.fields,
            item.title,
            item.container,
            item.author,
            item.text,
        ];
        work(&[content, more].concat())
    }
}

impl<'a> Store<'a> {
    pub(super) fn new(connection: &'a Connection) -> Self {
        Self { connection, counts: BTreeMap::new(), index: IndexChanges::default() }
    }

    /// The row of a stored item, which is marked as seen by this listing.
    pub(super) fn see(&self, place: Place, external_id: &str) -> rusqlite::Result<Option<i64>> {
        let mut query =
            self.connection.prepare_cached("SELECT id, pass FROM items WHERE collection_id = ? AND external_id = ?")?;
        let found: Option<(i64, i64)> =
            query.query_row((place.collection, external_id), |row| row.try_into()).optional()?;
        if let Some((id, _)) = found.filter(|(_, pass)| *pass != place.pass) {
            self.connection.prepare_cached("UPDATE items SET pass = ? WHERE id = ?")?.execute([place.pass, id])?;
        }
        Ok(found.map(|(id, _)| id))
    }

    /// False when what is stored was already the same.
    pub(super) fn upsert(&mut self, place: Place, row: &ItemRow) -> rusqlite::Result<bool> {
        let Some(id) = self.see(place, &row.item.external_id)? else {
            return self.insert(place, None, row.item.kind, row).map(|()| true);
        };
        let (is_same, has_same_body): (bool, bool) =
            row.with_values(row.item.kind, params![id, row.item.body], |values| {
                self.connection.prepare_cached(COMPARE)?.query_row(values, |row| row.try_into())
            })?;
        if is_same && has_same_body {
            return Ok(false);
        }
        self.discount(id, Some(row.words()))?;
        self.count(place.account, row.item.kind, 1, row.bytes() as i64);
        if !has_same_body {
            self.set_body(id, row.item.body.as_deref())?;
        }
        row.with_values(row.item.kind, params![id], |values| self.connection.prepare_cached(UPDATE)?.execute(values))?;
        Ok(true)
    }

    fn set_body(&self, id: i64, body: Option<&str>) -> rusqlite::Result<()> {
        match body {
            Some(body) => self.connection.prepare_cached("REPLACE INTO bodies VALUES (?, ?)")?.execute((id, body)),
            None => self.connection.prepare_cached("DELETE FROM bodies WHERE id = ?")?.execute([id]),
        }
        .map(drop)
    }

    /// With no `id`, it gets the next.
    pub(super) fn insert(&mut self, place: Place, id: Option<i64>, kind: &str, row: &ItemRow) -> rusqlite::Result<()> {
        let more = params![id, place.account, place.collection, row.item.external_id, place.pass];
        let id = row.with_values(kind, more, |values| self.connection.prepare_cached(INSERT)?.insert(values))?;
        if row.item.body.is_some() {
            self.set_body(id, row.item.body.as_deref())?;
        }
        self.count(place.account, kind, 1, row.bytes() as i64);
        self.index.replace(id, None, Some(row.words()));
        Ok(())
    }

    pub(super) fn delete(&mut self, id: i64) -> rusqlite::Result<()> {
        self.discount(id, None)?;
        self.set_body(id, None)?;
        self.connection.prepare_cached("DELETE FROM items WHERE id = ?")?.execute([id]).map(drop)
    }

    /// Takes a stored row out of the counts, and gives it other words or none.
    fn discount(&mut self, id: i64, words: Option<String>) -> rusqlite::Result<()> {
        let mut read = self
            .connection
            .prepare_cached(&format!("SELECT account_id, kind, bytes, {SEARCHED} FROM items WHERE id = ?"))?;
        read.query_row([id], |row| {
            self.count(row.get(0)?, &row.get::<_, String>(1)?, -1, -row.get::<_, i64>(2)?);
            self.index.replace(id, Some(words_of_row(row)), words);
            Ok(())
        })
    }

    fn count(&mut self, account: i64, kind: &str, items: i64, bytes: i64) {
        let count = self.counts.entry((account, kind.to_owned())).or_default();
        *count = (count.0 + items, count.1 + bytes);
    }

    pub(super) fn finish(self) -> rusqlite::Result<()> {
        let mut add = self.connection.prepare_cached(
            "INSERT INTO counts VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE SET items = items + ?3, bytes = bytes + ?4",
        )?;
        for ((account, kind), (items, bytes)) in self.counts {
            add.execute((account, kind, items, bytes))?;
        }
        self.index.write(self.connection)
    }
}
