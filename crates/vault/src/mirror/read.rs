//! Whose items may be read, and reading them newest first.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use lanyard_protocol::{Item, ItemKey};
use rusqlite::{Connection, OptionalExtension, Row};

use super::{Mirror, search};
use crate::db::Columns;
use crate::{AccountKey, ApiKeyRow, Result, UserRef, VaultError};

/// Whose items a query may return.
#[derive(Clone, Copy)]
pub struct Reach<'a> {
    pub scope: UserRef,
    /// Those of the organisation's own accounts too.
    pub with_shared: bool,
    /// Only of the accounts that this key is for.
    pub key: Option<&'a ApiKeyRow>,
}

#[derive(Clone, Copy, Default)]
pub struct ItemFilter<'a> {
    pub account: Option<AccountKey>,
    pub kind: Option<&'a str>,
    /// Whatever the user typed.
    pub text: Option<&'a str>,
    pub after: Option<ItemCursor>,
    pub limit: u32,
}

/// A place in a listing. It stays right while items are added and removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ItemCursor {
    pub(super) sort_at: i64,
    pub(super) id: i64,
}

impl ItemCursor {
    pub(super) const START: Self = Self { sort_at: i64::MAX, id: i64::MAX };
    const END: Self = Self { sort_at: i64::MIN, id: i64::MIN };

    pub(super) fn read(row: &Row<'_>) -> rusqlite::Result<Self> {
        Ok(Self { sort_at: row.get(0)?, id: row.get(1)? })
    }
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

/// The name and provider of each account that a query reads. No item is read but through this.
#[derive(Default)]
pub(super) struct Sources(BTreeMap<i64, (String, String)>);

impl Mirror {
    /// `None` when there is no such item, and `Some(None)` when it has no body.
    pub fn body(&self, reach: Reach<'_>, account: AccountKey, item: &ItemKey) -> Result<Option<Option<String>>> {
        let Some(account) = self.sources(reach, Some(account))?.accounts().next() else { return Ok(None) };
        self.reading(|reader| {
            let mut query = reader.prepare_cached(
                "SELECT body FROM collections CROSS JOIN items ON collection_id = collections.id
                 LEFT JOIN bodies ON bodies.id = items.id
                 WHERE collections.account_id = ? AND name = ? AND external_id = ?",
            )?;
            query.query_row((account, &item.collection, &item.external_id), |row| row.get(0)).optional()
        })
    }

    pub(super) fn sources(&self, reach: Reach<'_>, only: Option<AccountKey>) -> Result<Sources> {
        self.reading(|_| Ok(()))?;
        let users = [Some(reach.scope), reach.with_shared.then(|| reach.scope.shared())];
        let owners =
            users.into_iter().flatten().map(|user| self.vault.item_owners(user)).collect::<Result<Vec<_>>>()?;
        let (ledger, of_key) = (self.ledger.read(), reach.key.and_then(ApiKeyRow::account_ids));
        let readable = owners.iter().flat_map(|owners| owners.iter()).filter(|owner| {
            only.is_none_or(|only| only.id == owner.id)
                && of_key.is_none_or(|ids| ids.contains(&owner.id))
                && ledger.as_ref().is_some_and(|ledger| ledger.has_items(owner.id, &owner.mirror_stamp))
        });
        Ok(Sources(readable.map(|owner| (owner.id, (owner.name.clone(), owner.provider.clone()))).collect()))
    }
}

impl Sources {
    pub(super) fn accounts(&self) -> impl Iterator<Item = i64> {
        self.0.keys().copied()
    }

    /// The `count` newest items that come after a place.
    pub(super) fn newest(
        &self,
        connection: &Connection,
        kind: Option<&str>,
        after: ItemCursor,
        count: usize,
    ) -> rusqlite::Result<Vec<ItemCursor>> {
        let of_kind = if kind.is_some() { "kind = ?7" } else { "?7 IS NULL" };
        let mut query = connection.prepare_cached(&format!(
            "SELECT sort_at, id FROM items INDEXED BY items_by_time
             WHERE account_id = ?1 AND (sort_at, id) < (?2, ?3) AND (sort_at, id) > (?4, ?5) AND {of_kind}
             ORDER BY sort_at DESC, id DESC LIMIT ?6"
        ))?;
        let mut found: Vec<ItemCursor> = Vec::new();
        for account in self.accounts() {
            // Once there are enough, only newer ones are of interest.
            let oldest = found.last().filter(|_| found.len() == count).map_or(ItemCursor::END, |last| *last);
            let values = (account, after.sort_at, after.id, oldest.sort_at, oldest.id, count as i64, kind);
            let mut rows = query.query_map(values, ItemCursor::read)?.peekable();
            if rows.peek().is_some() {
                rows.try_for_each(|row| row.map(|cursor| found.push(cursor)))?;
                found.sort_by(|one, other| other.cmp(one));
                found.truncate(count);
            }
        }
        Ok(found)
    }

    /// The item with this id, unless it is gone, is someone else's or has words that do not pass.
    pub(super) fn item(
        &self,
        connection: &Connection,
        id: i64,
        passes: Option<&mut dyn FnMut(&str) -> bool>,
    ) -> rusqlite::Result<Option<Item>> {
        const SQL: &str =
            "SELECT items.account_id, name, kind, external_id, url, state, created_at, updated_at, starts, ends,
            due, done, fields, title, container, author, iif(?2, text, NULL),
            iif(?2, (SELECT body FROM bodies WHERE id = items.id), NULL)
            FROM items CROSS JOIN collections ON collections.id = collection_id WHERE items.id = ?1";
        let mut query = connection.prepare_cached(SQL)?;
        let mut rows = query.query((id, passes.is_some()))?;
        let Some(row) = rows.next()? else { return Ok(None) };
        let mut columns = Columns::of(row);
        let source =
            self.0.get(&columns.value()?).filter(|_| passes.is_none_or(|passes| passes(&search::words_of_row(row))));
        let Some((account, provider)) = source.cloned() else { return Ok(None) };
        Ok(Some(Item {
            account,
            provider,
            collection: columns.value()?,
            kind: columns.value()?,
            external_id: columns.value()?,
            url: columns.value()?,
            state: columns.value()?,
            created_at: columns.time()?,
            updated_at: columns.time()?,
            starts_at: columns.word(|text| text.parse().ok())?,
            ends_at: columns.word(|text| text.parse().ok())?,
            due_at: columns.word(|text| text.parse().ok())?,
            done: columns.value()?,
            fields: columns.json()?,
            title: columns.value()?,
            container: columns.value()?,
            author: columns.value()?,
        }))
    }
}
