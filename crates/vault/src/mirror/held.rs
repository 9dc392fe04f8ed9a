//! What a sync asks about the items that it has stored.

use std::collections::HashMap;

use lanyard_protocol::record::NewItem;
use rusqlite::OptionalExtension;

use super::Mirror;
use super::store::read_item;
use crate::db::{Columns, to_json};
use crate::{AccountKey, Result};

const OF_ACCOUNT: &str =
    "FROM collections CROSS JOIN items ON collection_id = collections.id WHERE collections.account_id = ?1";

impl Mirror {
    /// Those that it holds, each with the full listing that last saw it. Their `kind` is empty.
    pub fn stored_items(
        &self,
        key: AccountKey,
        collection: &str,
        external_ids: &[String],
    ) -> Result<Vec<(i64, NewItem)>> {
        let sql = format!(
            "SELECT pass, external_id, title, url, state, author, container, created_at, updated_at, fields, starts, ends,
             due, done, text, (SELECT body FROM bodies WHERE id = items.id) {OF_ACCOUNT} AND name = ?2 AND external_id = ?3"
        );
        self.reading(|reader| {
            let mut query = reader.prepare_cached(&sql)?;
            let find = |id| {
                let found = query.query_row((key.id, collection, id), |row| {
                    let mut columns = Columns::of(row);
                    let (pass, item) = (columns.value()?, read_item(&mut columns)?);
                    Ok((pass, NewItem { body: columns.value()?, ..item }))
                });
                found.optional().transpose()
            };
            external_ids.iter().filter_map(find).collect()
        })
    }

    /// The external ids of the items of each of these threads that has any.
    pub fn ids_in_threads(
        &self,
        key: AccountKey,
        collection: &str,
        threads: &[String],
    ) -> Result<HashMap<String, Vec<String>>> {
        let sql = format!(
            "SELECT fields ->> 'threadId' AS thread, external_id {OF_ACCOUNT} AND name = ?2 AND thread IN (SELECT value FROM json_each(?3))"
        );
        self.reading(|reader| {
            let mut by_thread = HashMap::<String, Vec<String>>::new();
            for row in reader
                .prepare_cached(&sql)?
                .query_map((key.id, collection, to_json(&threads)?), |row| row.try_into())?
            {
                let (thread, id) = row?;
                by_thread.entry(thread).or_default().push(id);
            }
            Ok(by_thread)
        })
    }

    /// Visits every external id of a collection, with that item's value of a text field.
    pub fn each_stored(
        &self,
        key: AccountKey,
        collection: &str,
        field: Option<&str>,
        visit: &mut dyn FnMut(&str, Option<&str>),
    ) -> Result<()> {
        // Ids alone are all in the index.
        let value = if field.is_some() { "fields ->> ?3" } else { "?3" };
        let sql = format!("SELECT external_id, {value} {OF_ACCOUNT} AND name = ?2");
        self.reading(|reader| {
            let mut query = reader.prepare_cached(&sql)?;
            let mut rows = query.query((key.id, collection, field))?;
            while let Some(row) = rows.next()? {
                visit(row.get_ref(0)?.as_str()?, row.get_ref(1)?.as_str().ok());
            }
            Ok(())
        })
    }

    /// The names of the collections that hold an item with this id.
    pub fn collections_with(&self, key: AccountKey, external_id: &str) -> Result<Vec<String>> {
        let sql = format!("SELECT name {OF_ACCOUNT} AND external_id = ?2");
        self.reading(|reader| {
            reader.prepare_cached(&sql)?.query_map((key.id, external_id), |row| row.get(0))?.collect()
        })
    }
}
