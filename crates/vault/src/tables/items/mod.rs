//! Synced items, and where the sync of each collection stands.

mod find;
mod read;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use lanyard_protocol::Moment;
use lanyard_protocol::record::{Change, NewItem};
pub use read::{ItemCursor, ItemFilter, Reach};
use rusqlite::{Connection, OptionalExtension, params};

use crate::account::update;
use crate::db::{millis, search, to_json};
use crate::tables::people::sync_person;
use crate::{AccountKey, Result, Vault};

/// Rows deleted in one transaction, so that a refresh never waits long for the writer.
const DELETE_BATCH: i64 = 2_000;

/// One page of changes, and the position after it. They commit together.
pub struct PageWrite<'a> {
    pub collection: &'a str,
    pub changes: &'a [Change],
    /// The number of the latest full listing.
    pub pass: i64,
    /// The sync engine's own record of where it stands.
    pub position: &'a str,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PageOutcome {
    pub changed: u64,
    pub removed: u64,
}

impl Vault {
    /// The stored position of each of the account's collections.
    pub fn positions(&self, key: AccountKey) -> Result<BTreeMap<String, String>> {
        let reader = self.list_reader.lock();
        let mut query = reader
            .prepare_cached("SELECT name, position FROM collections WHERE organization_id = ? AND account_id = ?")?;
        let rows = query.query_map([key.scope.organization, key.id], |row| Ok((row.get(0)?, row.get(1)?)))?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    pub fn write_page(&self, key: AccountKey, page: &PageWrite<'_>) -> Result<PageOutcome> {
        self.write_if_room(|transaction, keys| {
            let (mut outcome, mut added, mut to_index) = (PageOutcome::default(), 0, BTreeMap::new());
            for change in page.changes {
                match change {
                    Change::Upsert(item) => {
                        let stored = find(transaction, key, page, &item.external_id)?;
                        added += i64::from(stored.is_none());
                        let written = upsert(transaction, key, page, item, stored)?;
                        let person = item.employee.as_ref().zip(written.or(stored));
                        let person = person.map(|(employee, id)| {
                            sync_person(transaction, keys, key, id, employee.source, &employee.facts)
                        });
                        outcome.changed += u64::from(person.transpose()? == Some(true) || written.is_some());
                        if let Some(id) = written {
                            let parts =
                                [Some(&item.title), item.container.as_ref(), item.author.as_ref(), item.text.as_ref()];
                            to_index.insert(id, search::words_of(parts.map(|part| part.map(String::as_str))));
                        }
                    }
                    Change::Keep(external_id) => drop(find(transaction, key, page, external_id)?),
                    Change::Remove(external_id) => {
                        if let Some(id) = find(transaction, key, page, external_id)? {
                            outcome.removed +=
                                transaction.prepare_cached("DELETE FROM items WHERE id = ?")?.execute([id])? as u64;
                            to_index.remove(&id);
                        }
                    }
                }
            }
            search::index(transaction, to_index)?;
            count_items(transaction, key, added - outcome.removed.cast_signed())?;
            let sql = "REPLACE INTO collections (organization_id, account_id, name, position) VALUES (?, ?, ?, ?)";
            transaction.prepare_cached(sql)?.execute(params![
                key.scope.organization,
                key.id,
                page.collection,
                page.position
            ])?;
            Ok(outcome)
        })
    }

    /// Whether the collection holds items that the full listing numbered `pass` did not see.
    pub fn has_unseen(&self, key: AccountKey, collection: &str, pass: i64) -> Result<bool> {
        let sql = "SELECT EXISTS (SELECT 1 FROM items WHERE account_id = ? AND collection = ? AND pass < ?)";
        Ok(self.list_reader.lock().query_row(sql, params![key.id, collection, pass], |row| row.get(0))?)
    }

    /// The external ids of some of those items.
    pub fn some_unseen(&self, key: AccountKey, collection: &str, pass: i64) -> Result<Vec<String>> {
        let sql = "SELECT external_id FROM items WHERE account_id = ? AND collection = ? AND pass < ? LIMIT 100";
        let reader = self.list_reader.lock();
        let mut query = reader.prepare_cached(sql)?;
        let ids = query.query_map(params![key.id, collection, pass], |row| row.get(0))?;
        Ok(ids.collect::<rusqlite::Result<_>>()?)
    }

    /// Removes what the complete listing numbered `pass` did not see, and counts it.
    pub fn remove_unseen(&self, key: AccountKey, collection: &str, pass: i64) -> Result<u64> {
        self.delete_items(key, Some((collection, pass)))
    }

    /// Removes a collection that the provider no longer has, and counts its items.
    pub fn remove_collection(&self, key: AccountKey, collection: &str) -> Result<u64> {
        let removed = self.remove_unseen(key, collection, i64::MAX)?;
        self.write(|transaction, _| {
            Ok(transaction
                .execute("DELETE FROM collections WHERE account_id = ? AND name = ?", params![key.id, collection])?)
        })?;
        Ok(removed)
    }

    /// Removes all that was synced for an account, so that its next sync starts afresh.
    pub fn clear_mirror(&self, key: AccountKey) -> Result<()> {
        self.write(|transaction, _| clear_mirror(transaction, key))
    }

    pub(crate) fn delete_items(&self, key: AccountKey, unseen: Option<(&str, i64)>) -> Result<u64> {
        let (collection, pass) = unseen.unzip();
        let only = if unseen.is_some() { "collection = ?2 AND pass < ?3" } else { "?2 IS ?3" };
        let sql = format!(
            "DELETE FROM items WHERE id IN (SELECT id FROM items WHERE account_id = ?1 AND {only} LIMIT {DELETE_BATCH})"
        );
        let mut removed = 0;
        loop {
            let batch = self.write(|transaction, _| {
                let batch = transaction.execute(&sql, params![key.id, collection, pass])? as i64;
                count_items(transaction, key, -batch).map(|()| batch)
            })?;
            removed += batch.unsigned_abs();
            if batch < DELETE_BATCH {
                return Ok(removed);
            }
        }
    }
}

pub(crate) fn clear_mirror(connection: &Connection, key: AccountKey) -> Result<()> {
    for table in ["collections", "items"] {
        connection.execute(&format!("DELETE FROM {table} WHERE account_id = ?"), [key.id])?;
    }
    update(connection, key, "item_count = 0, last_sync_at = NULL", "TRUE", &[]).map(drop)
}

/// The row of a stored item, which is marked as seen by this listing.
fn find(connection: &Connection, key: AccountKey, page: &PageWrite<'_>, external_id: &str) -> Result<Option<i64>> {
    let mut query = connection
        .prepare_cached("SELECT id, pass FROM items WHERE account_id = ? AND collection = ? AND external_id = ?")?;
    let found: Option<(i64, i64)> = query
        .query_row(params![key.id, page.collection, external_id], |row| Ok((row.get(0)?, row.get(1)?)))
        .optional()?;
    if let Some((id, _)) = found.filter(|(_, pass)| *pass != page.pass) {
        connection.prepare_cached("UPDATE items SET pass = ? WHERE id = ?")?.execute([page.pass, id])?;
    }
    Ok(found.map(|(id, _)| id))
}

/// The item's row, unless what is stored was already the same.
fn upsert(
    connection: &Connection,
    key: AccountKey,
    page: &PageWrite<'_>,
    item: &NewItem,
    stored: Option<i64>,
) -> Result<Option<i64>> {
    macro_rules! content {
        (columns) => {
            "kind, title, url, state, author, container, created_at, updated_at, starts, ends, due, done, agenda_from, agenda_to, text, fields, raw"
        };
        (values) => {
            "?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16, ?17"
        };
    }
    const UPDATE: &str = concat!(
        "UPDATE items SET (",
        content!(columns),
        ") = (",
        content!(values),
        ") WHERE id = ?18 AND (",
        content!(columns),
        ") IS NOT (",
        content!(values),
        ")"
    );
    const INSERT: &str = concat!(
        "INSERT INTO items (",
        content!(columns),
        ", organization_id, account_id, collection, external_id, pass) VALUES (",
        content!(values),
        ", ?18, ?19, ?20, ?21, ?22)"
    );

    let from = item.starts.or(item.due).filter(|_| !item.done).map(Moment::in_utc);
    let to = from.map(|from| item.ends.map_or(from, Moment::in_utc).max(from));
    let [starts, ends, due] = [item.starts, item.ends, item.due].map(|moment| moment.map(|moment| moment.to_string()));
    let content = params![
        item.kind,
        item.title,
        item.url,
        item.state,
        item.author,
        item.container,
        millis(item.created_at),
        millis(item.updated_at),
        starts,
        ends,
        due,
        item.done,
        millis(from),
        millis(to),
        item.text,
        to_json(&item.fields)?,
        to_json(&item.raw)?,
    ];
    if let Some(id) = stored {
        return Ok((connection.prepare_cached(UPDATE)?.execute(&*[content, params![id]].concat())? == 1).then_some(id));
    }
    let place = params![key.scope.organization, key.id, page.collection, item.external_id, page.pass];
    Ok(Some(connection.prepare_cached(INSERT)?.insert(&*[content, place].concat())?))
}

fn count_items(connection: &Connection, key: AccountKey, difference: i64) -> Result<()> {
    update(connection, key, "item_count = item_count + ?4", "?4 != 0", params![difference]).map(drop)
}
