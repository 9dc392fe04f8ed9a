//! Finding the newest items that match what was typed.
//!
//! The index is slow for what most items match, such as a first letter, and reading items is slow
//! for what few do. So the newest items are read first, and show which words are worth looking up.

use lanyard_protocol::{Item, ItemPage};
use rusqlite::Connection;

use super::read::{ItemCursor, ItemFilter, Reach, select};
use crate::db::words::{Phrase, phrases};
use crate::db::{search, to_json};
use crate::{Result, Vault};

/// The newest items are read in batches of this many.
const SAMPLE: usize = 100;
/// Reading goes on while the page will be full within about this many.
const MOST_READ: usize = 1_200;
/// A phrase that one item in this many has narrows a search less than it costs to look up.
const COMMON: usize = 8;
/// Up to this many candidates are sorted. With more, walking the index by time is quicker.
const FEW_CANDIDATES: usize = 1_000;

struct Search<'a> {
    connection: &'a Connection,
    reach: Reach<'a>,
    filter: &'a ItemFilter<'a>,
    /// Each with the number of items that had it, out of `read`.
    phrases: Vec<(Phrase, usize)>,
    read: usize,
    /// One more than the limit, to tell whether there is a next page.
    wanted: usize,
    found: Vec<(ItemCursor, Item)>,
}

impl Search<'_> {
    /// Reads the next `count` of `ids`. True when the search is over.
    fn read(&mut self, ids: impl Iterator<Item = rusqlite::Result<i64>>, count: usize) -> Result<bool> {
        let batch: Vec<i64> = ids.take(count).collect::<rusqlite::Result<_>>()?;
        let (phrases, read) = (&mut self.phrases, &mut self.read);
        let has_all = |words: &str| {
            *read += 1;
            let had = phrases.iter_mut().filter(|(phrase, _)| phrase.is_in(words)).map(|(_, hits)| *hits += 1).count();
            had == phrases.len()
        };
        let room = self.wanted - self.found.len();
        self.found.extend(select(self.connection, self.reach, self.filter, Some((&batch, has_all)), room)?);
        Ok(self.found.len() == self.wanted || batch.len() < count)
    }

    /// Each batch is larger, for a filter that few of the candidates pass.
    fn read_all(&mut self, mut ids: impl Iterator<Item = rusqlite::Result<i64>>) -> Result<()> {
        let mut round = 0;
        while !self.read(&mut ids, self.wanted << (2 * round).min(8))? {
            round += 1;
        }
        Ok(())
    }

    /// The ids of items that may match, in rising order and of any scope.
    fn candidates(&self) -> Result<Vec<i64>> {
        let rarest = self.phrases.iter().map(|(_, hits)| *hits).min().unwrap_or(0);
        let telling = self.phrases.iter().filter(|(_, hits)| *hits == rarest || hits * COMMON < self.read);
        search::look_up(self.connection, telling.map(|(phrase, _)| phrase))
    }
}

fn matching(
    connection: &Connection,
    reach: Reach<'_>,
    filter: &ItemFilter<'_>,
    typed: &str,
) -> Result<Vec<(ItemCursor, Item)>> {
    let phrases: Vec<_> = phrases(search::within_limit(typed)?).into_iter().map(|phrase| (phrase, 0)).collect();
    if phrases.is_empty() {
        return Ok(Vec::new());
    }
    let wanted = filter.limit as usize + 1;
    let mut search = Search { connection, reach, filter, phrases, read: 0, wanted, found: Vec::new() };
    let mut by_time = connection.prepare_cached(
        "SELECT id FROM items WHERE organization_id = ? AND (sort_at, id) < (?, ?) ORDER BY sort_at DESC, id DESC",
    )?;
    let (sort_at, id) = filter.start();
    let mut newest = by_time.query_map([reach.scope.organization, sort_at, id], |row| row.get::<_, i64>(0))?;
    for passed in (SAMPLE..).step_by(SAMPLE) {
        if search.read(&mut newest, SAMPLE)? {
            return Ok(search.found);
        }
        if search.found.len() * MOST_READ < wanted * passed {
            break;
        }
    }

    let candidates = search.candidates()?;
    if candidates.len() > FEW_CANDIDATES {
        search.read_all(newest.filter(|id| id.as_ref().map_or(true, |id| candidates.binary_search(id).is_ok())))?;
    } else {
        let mut in_order = connection.prepare_cached(
            "SELECT items.id FROM json_each(?) AS ids CROSS JOIN items ON items.id = ids.value ORDER BY sort_at DESC, items.id DESC",
        )?;
        search.found.clear();
        search.read_all(in_order.query_map([to_json(&candidates)?], |row| row.get(0))?)?;
    }
    Ok(search.found)
}

impl Vault {
    pub fn items(&self, reach: Reach<'_>, filter: &ItemFilter<'_>) -> Result<ItemPage> {
        let reader = self.list_reader.lock();
        let mut rows = match filter.text {
            Some(typed) => matching(&reader, reach, filter, typed)?,
            None => select(&reader, reach, filter, None::<(_, fn(&str) -> bool)>, filter.limit as usize + 1)?,
        };
        let has_more = rows.len() > filter.limit as usize;
        rows.truncate(filter.limit as usize);
        let next = rows.last().filter(|_| has_more).map(|(cursor, _)| cursor.to_string());
        Ok(ItemPage { items: rows.into_iter().map(|(_, item)| item).collect(), next })
    }
}
