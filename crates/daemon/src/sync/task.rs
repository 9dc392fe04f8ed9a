//! One collection, for as long as a sync lasts.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use jiff::Timestamp;
use lanyard_protocol::record::Change;
use lanyard_providers::{Collection, Next, Outcome, Page, ProviderError, Stored, StoredItem, Urgency};
use lanyard_vault::{AccountKey, Mirror, VaultError};

use super::pages::PageWriter;
use super::position::Position;
use crate::runtime::{WorkError, blocking};

/// Twenty million items at the usual page size. Only paging that never ends gets there.
const MOST_PAGES: usize = 200_000;
/// An empty or repeated page may have a successor, but not this many in a row.
const MOST_EMPTY_PAGES: u32 = 200;

pub(super) struct Task {
    pub collection: Collection,
    pub pages: PageWriter,
    pub position: Position,
    /// Set while its changes are yet to be read.
    pub due: Option<Urgency>,
    /// When its changes were put off for a full listing, which may well bring them.
    pub changes_put_off: Option<Timestamp>,
    /// The items that events have named.
    pub named: BTreeSet<String>,
    pub round: Round,
    /// The kind of item that it last brought.
    pub kind: &'static str,
    pub listing_guard: PagingGuard,
    pub changes_guard: PagingGuard,
}

/// How it has fared in this round.
#[derive(Default)]
pub(super) struct Round {
    /// It is left alone, since it has failed lately.
    pub is_resting: bool,
    pub has_answered: bool,
    /// It has given a page that had a successor.
    pub has_advanced: bool,
    pub has_started_over: bool,
    pub fault: Option<ProviderError>,
}

impl Task {
    pub(super) fn new(collection: Collection, pages: PageWriter, position: Position) -> Self {
        let (listing_guard, changes_guard) = Default::default();
        Self {
            collection,
            pages,
            position,
            due: None,
            changes_put_off: None,
            named: BTreeSet::new(),
            round: Round::default(),
            kind: "",
            listing_guard,
            changes_guard,
        }
    }

    /// What its next step is for. `None` when it has nothing left to do.
    pub(super) fn urgency(&self) -> Option<Urgency> {
        let has_backfill = self.position.unfinished.is_some() || self.position.wants_listing;
        self.due
            .or(has_backfill.then_some(Urgency::Backfill))
            .filter(|_| self.round.fault.is_none() && !self.round.is_resting)
    }
}

/// Notices paging that never ends.
#[derive(Default)]
pub(super) struct PagingGuard {
    hasher: RandomState,
    pages: HashSet<u64>,
    contents: HashSet<u64>,
    empty_pages: u32,
}

impl PagingGuard {
    pub(super) fn check(&mut self, page: &mut Page) {
        let Next::Page(next) = &page.next else { return };
        let is_new =
            self.contents.insert(self.hasher.hash_one(page.changes.iter().map(Change::id).collect::<Vec<_>>()));
        self.empty_pages =
            if page.is_ignored || (is_new && !page.changes.is_empty()) { 0 } else { self.empty_pages + 1 };
        if !self.pages.insert(self.hasher.hash_one(next))
            || self.pages.len() >= MOST_PAGES
            || self.empty_pages >= MOST_EMPTY_PAGES
        {
            page.next = Next::Incomplete("its pages never end".into());
        }
    }
}

pub(super) struct StoredItems<'a> {
    pub mirror: &'a Mirror,
    pub account: AccountKey,
    pub collection: &'a str,
    pub current_from_pass: i64,
}

fn as_fault(error: VaultError) -> ProviderError {
    WorkError::from(error).into_fault()
}

impl Stored for StoredItems<'_> {
    fn get(&self, external_ids: &[String]) -> Outcome<HashMap<String, StoredItem>> {
        let found =
            blocking(|| self.mirror.stored_items(self.account, self.collection, external_ids)).map_err(as_fault)?;
        let by_id = found.into_iter().map(|(pass, item)| {
            (item.external_id.clone(), StoredItem { item, is_current: pass >= self.current_from_pass })
        });
        Ok(by_id.collect())
    }

    fn in_threads(&self, threads: &[String]) -> Outcome<HashMap<String, Vec<String>>> {
        blocking(|| self.mirror.ids_in_threads(self.account, self.collection, threads)).map_err(as_fault)
    }

    fn each(&self, field: Option<&str>, visit: &mut dyn FnMut(&str, Option<&str>)) -> Outcome<()> {
        blocking(|| self.mirror.each_stored(self.account, self.collection, field, visit)).map_err(as_fault)
    }
}
