//! Listing and finding items, newest first.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use jiff::Timestamp;
use lanyard_protocol::Item;
use rusqlite::types::Value as SqlValue;
use rusqlite::{Connection, Row, params};

use crate::db::{Columns, millis, search, to_json};
use crate::{AccountKey, ApiKeyRow, Result, UserRef, Vault, VaultError};

/// Whose items a query may return.
#[derive(Clone, Copy)]
pub struct Reach<'a> {
    pub scope: UserRef,
    /// Those of the organisation's own accounts too.
    pub with_shared: bool,
    /// Only of the accounts that this key is for.
    pub key: Option<&'a ApiKeyRow>,
}

impl Reach<'_> {
    /// The condition on `items` and `accounts`, whose values are the first four.
    const SQL: &'static str = "items.organization_id = ?1 AND (accounts.user_id = ?2 OR accounts.user_id = ?3)
        AND (?4 = 'null' OR +items.account_id IN (SELECT value FROM json_each(?4)))";

    fn values(self) -> Result<[SqlValue; 4]> {
        let (UserRef { organization, user }, chosen) =
            (self.scope, to_json(&self.key.and_then(ApiKeyRow::account_ids))?);
        Ok([organization.into(), user.into(), self.with_shared.then(|| self.scope.shared().user).into(), chosen.into()])
    }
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
#[derive(Clone, Copy, Debug)]
pub struct ItemCursor {
    sort_at: i64,
    id: i64,
}

impl ItemFilter<'_> {
    /// The time and id that every item of the page comes before.
    pub(super) fn start(&self) -> (i64, i64) {
        self.after.map_or((i64::MAX, i64::MAX), |after| (after.sort_at, after.id))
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

const COLUMNS: &str = "sort_at, items.id, accounts.name, accounts.provider, collection, kind, external_id, title, url,
    state, author, container, items.created_at, items.updated_at, starts, ends, due, done, fields";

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
        starts_at: columns.word(|text| text.parse().ok())?,
        ends_at: columns.word(|text| text.parse().ok())?,
        due_at: columns.word(|text| text.parse().ok())?,
        done: columns.value()?,
        fields: columns.json()?,
    };
    Ok((cursor, item))
}

/// Up to `most` items: the newest, or else those of some ids, in that order, whose words pass a test.
pub(super) fn select(
    connection: &Connection,
    reach: Reach<'_>,
    filter: &ItemFilter<'_>,
    among: Option<(&[i64], impl FnMut(&str) -> bool)>,
    most: usize,
) -> Result<Vec<(ItemCursor, Item)>> {
    let (ids, mut passes) = among.unzip();
    let (source, order) = match ids {
        // A cross join keeps the order of its first table.
        Some(_) => ("json_each(?9) AS ids CROSS JOIN items ON items.id = ids.value", ""),
        None => ("items", "ORDER BY sort_at DESC, items.id DESC"),
    };
    let of_account = if filter.account.is_some() { "items.account_id = ?5" } else { "?5 IS NULL" };
    let mut query = connection.prepare_cached(&format!(
        "SELECT {COLUMNS}, {} FROM {source} CROSS JOIN accounts ON accounts.id = items.account_id
         WHERE {} AND {of_account} AND (?6 IS NULL OR kind = ?6) AND (sort_at, items.id) < (?7, ?8) AND ?9 IS NOT NULL {order}",
        if ids.is_some() { search::PARTS } else { "NULL" },
        Reach::SQL
    ))?;
    let ((sort_at, id), account, [a, b, c, d]) = (filter.start(), filter.account.map(|key| key.id), reach.values()?);
    let (mut rows, mut found) =
        (query.query(params![a, b, c, d, account, filter.kind, sort_at, id, to_json(&ids)?])?, Vec::new());
    while found.len() < most
        && let Some(row) = rows.next()?
    {
        if passes.as_mut().is_none_or(|passes| passes(&search::words_of_row(row))) {
            found.push(read_item(row)?);
        }
    }
    Ok(found)
}

impl Vault {
    /// The open events and tasks that touch a span, when whole days are counted in UTC.
    pub fn scheduled_items(
        &self,
        reach: Reach<'_>,
        account: Option<AccountKey>,
        from: Timestamp,
        to: Timestamp,
    ) -> Result<Vec<Item>> {
        let sql = format!(
            "SELECT {COLUMNS} FROM items INDEXED BY items_on_agenda CROSS JOIN accounts ON accounts.id = items.account_id
             WHERE {} AND items.account_id = coalesce(?5, items.account_id) AND agenda_to >= ?6 AND agenda_from <= ?7", Reach::SQL
        );
        let reader = self.list_reader.lock();
        let mut query = reader.prepare_cached(&sql)?;
        let [a, b, c, d] = reach.values()?;
        let values = params![a, b, c, d, account.map(|key| key.id), millis(from), millis(to)];
        Ok(query.query_map(values, |row| read_item(row).map(|(_, item)| item))?.collect::<rusqlite::Result<_>>()?)
    }

    /// The events that start within a span, also those that are cancelled or declined.
    pub fn events_between(&self, reach: Reach<'_>, from: Timestamp, to: Timestamp) -> Result<Vec<Item>> {
        let sql = format!(
            "SELECT {COLUMNS} FROM items INDEXED BY events_by_start CROSS JOIN accounts ON accounts.id = items.account_id
             WHERE {} AND kind = 'event' AND starts >= ?5 AND starts < ?6",
            Reach::SQL
        );
        // Without its zone's letter, a bound sorts before every time within its second.
        let ([from, to], [a, b, c, d]) =
            ([from, to].map(|time| time.strftime("%Y-%m-%dT%H:%M:%S").to_string()), reach.values()?);
        let reader = self.list_reader.lock();
        let mut query = reader.prepare_cached(&sql)?;
        Ok(query
            .query_map(params![a, b, c, d, from, to], |row| read_item(row).map(|(_, item)| item))?
            .collect::<rusqlite::Result<_>>()?)
    }

    pub fn item_counts(&self, key: AccountKey) -> Result<BTreeMap<String, u64>> {
        let reader = self.list_reader.lock();
        let mut query = reader.prepare_cached(
            "SELECT kind, count(*) FROM items WHERE organization_id = ? AND account_id = ? GROUP BY kind",
        )?;
        let rows = query.query_map([key.scope.organization, key.id], |row| {
            let mut columns = Columns::of(row);
            Ok((columns.value()?, columns.count()?))
        })?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }
}
