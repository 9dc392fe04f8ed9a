//! Synced items, and where the sync of each collection stands.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use lanyard_protocol::record::{Change, NewItem};
use lanyard_protocol::{Item, ItemPage};
use rusqlite::{Connection, Row, params};

use crate::accounts::update;
use crate::database::{Columns, millis, to_json};
use crate::{AccountKey, Result, Scope, Vault, VaultError};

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

pub struct ItemFilter<'a> {
    pub account: Option<AccountKey>,
    pub kind: Option<&'a str>,
    pub after: Option<ItemCursor>,
    pub limit: u32,
}

/// A place in a listing. It stays right while items are added and removed.
#[derive(Clone, Copy, Debug)]
pub struct ItemCursor {
    sort_at: i64,
    id: i64,
}

impl fmt::Display for ItemCursor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}_{}", self.sort_at, self.id)
    }
}

impl FromStr for ItemCursor {
    type Err = VaultError;

    fn from_str(text: &str) -> Result<Self> {
        let parts = text
            .split_once('_')
            .and_then(|(sort_at, id)| Some(Self { sort_at: sort_at.parse().ok()?, id: id.parse().ok()? }));
        parts.ok_or_else(|| VaultError::Refused("`after` must be the `next` of an earlier page.".into()))
    }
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
        self.write(|transaction, _| {
            let (mut outcome, mut added) = (PageOutcome::default(), 0);
            for change in page.changes {
                match change {
                    Change::Upsert(item) => {
                        let is_new = !mark_seen(transaction, key, page, &item.external_id)?;
                        added += i64::from(is_new);
                        outcome.changed += u64::from(upsert(transaction, key, page, item)?);
                    }
                    Change::Keep(id) => drop(mark_seen(transaction, key, page, id)?),
                    Change::Remove(id) => {
                        let sql = "DELETE FROM items WHERE account_id = ? AND collection = ? AND external_id = ?";
                        outcome.removed +=
                            transaction.prepare_cached(sql)?.execute(params![key.id, page.collection, id])? as u64;
                    }
                }
            }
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

    /// Newest first.
    pub fn items(&self, scope: Scope, filter: &ItemFilter<'_>) -> Result<ItemPage> {
        let of_account = if filter.account.is_some() { "items.account_id = ?3" } else { "?3 IS NULL" };
        let sql = format!(
            "SELECT {ITEM_COLUMNS} FROM items CROSS JOIN accounts ON accounts.id = items.account_id
             WHERE items.organization_id = ?1 AND accounts.user_id = ?2 AND {of_account}
                AND (?4 IS NULL OR kind = ?4) AND (sort_at, items.id) < (?5, ?6)
             ORDER BY sort_at DESC, items.id DESC LIMIT ?7 + 1"
        );
        let after = filter.after.unwrap_or(ItemCursor { sort_at: i64::MAX, id: i64::MAX });
        let account = filter.account.map(|key| key.id);
        let values =
            params![scope.organization, scope.user, account, filter.kind, after.sort_at, after.id, filter.limit];
        let reader = self.list_reader.lock();
        let mut rows: Vec<_> =
            reader.prepare_cached(&sql)?.query_map(values, read_item)?.collect::<rusqlite::Result<_>>()?;
        let has_more = rows.len() > filter.limit as usize;
        rows.truncate(filter.limit as usize);
        let next = rows.last().filter(|_| has_more).map(|(cursor, _)| cursor.to_string());
        Ok(ItemPage { items: rows.into_iter().map(|(_, item)| item).collect(), next })
    }
}

const ITEM_COLUMNS: &str = "sort_at, items.id, accounts.name, accounts.provider, collection, kind, external_id, title,
    url, state, author, container, items.created_at, items.updated_at, fields";

fn read_item(row: &Row<'_>) -> rusqlite::Result<(ItemCursor, Item)> {
    let mut columns = Columns::of(row);
    let cursor = ItemCursor { sort_at: columns.value()?, id: columns.value()? };
    let item = Item {
        account: columns.value()?,
        provider: columns.value()?,
        collection: columns.value()?,
        kind: columns.value()?,
        external_id: columns.value()?,
        title: columns.value()?,
        url: columns.value()?,
        state: columns.value()?,
        author: columns.value()?,
        container: columns.value()?,
        created_at: columns.time()?,
        updated_at: columns.time()?,
        fields: columns.json()?,
    };
    Ok((cursor, item))
}

/// False when the item is not stored.
fn mark_seen(connection: &Connection, key: AccountKey, page: &PageWrite<'_>, external_id: &str) -> Result<bool> {
    let sql = "UPDATE items SET pass = ? WHERE account_id = ? AND collection = ? AND external_id = ?";
    Ok(connection.prepare_cached(sql)?.execute(params![page.pass, key.id, page.collection, external_id])? == 1)
}

/// False when the stored item was already the same.
fn upsert(connection: &Connection, key: AccountKey, page: &PageWrite<'_>, item: &NewItem) -> Result<bool> {
    let mut upsert = connection.prepare_cached(
        "INSERT INTO items (organization_id, account_id, collection, external_id, pass,
            kind, title, url, state, author, container, created_at, updated_at, fields, raw)
         VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15)
         ON CONFLICT DO UPDATE SET (kind, title, url, state, author, container, created_at, updated_at, fields, raw)
            = (?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15)
         WHERE (kind, title, url, state, author, container, created_at, updated_at, fields, raw)
            IS NOT (?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15)",
    )?;
    let written = upsert.execute(params![
        key.scope.organization,
        key.id,
        page.collection,
        item.external_id,
        page.pass,
        item.kind,
        item.title,
        item.url,
        item.state,
        item.author,
        item.container,
        millis(item.created_at),
        millis(item.updated_at),
        to_json(&item.fields)?,
        to_json(&item.raw)?,
    ])?;
    Ok(written == 1)
}

fn count_items(connection: &Connection, key: AccountKey, difference: i64) -> Result<()> {
    update(connection, key, "item_count = item_count + ?4", "?4 != 0", params![difference]).map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::TestVault;

    fn task(id: &str, title: &str) -> Change {
        Change::Upsert(Box::new(NewItem {
            external_id: id.into(),
            kind: "task",
            title: title.into(),
            ..NewItem::default()
        }))
    }

    fn write(vault: &Vault, key: AccountKey, pass: i64, changes: &[Change]) -> PageOutcome {
        vault.write_page(key, &PageWrite { collection: "tasks", changes, pass, position: "{}" }).unwrap()
    }

    #[test]
    fn only_real_changes_count_and_only_the_unseen_are_removed() {
        let vault = TestVault::new();
        let key = vault.connect("ann").key;
        write(&vault, key, 1, &[task("same", "A"), task("edited", "B"), task("kept", "C"), task("gone", "D")]);
        let second = write(&vault, key, 2, &[task("same", "A"), task("edited", "B2"), Change::Keep("kept".into())]);
        assert_eq!(second, PageOutcome { changed: 1, removed: 0 });
        assert_eq!(vault.remove_unseen(key, "tasks", 2).unwrap(), 1);
        assert_eq!(vault.account(key).unwrap().item_count, 3);
    }

    #[test]
    fn pages_cover_every_item_once_even_when_times_are_equal() {
        let vault = TestVault::new();
        let key = vault.connect("ann").key;
        write(&vault, key, 1, &["a", "b", "c", "d", "e"].map(|id| task(id, id)));
        let mut filter = ItemFilter { account: Some(key), kind: None, after: None, limit: 2 };
        let mut titles = String::new();
        loop {
            let page = vault.items(Scope::OWNER, &filter).unwrap();
            titles.extend(page.items.into_iter().map(|item| item.title));
            let Some(next) = page.next else { break };
            filter.after = Some(next.parse().unwrap());
        }
        assert_eq!(titles, "edcba");
    }
}
