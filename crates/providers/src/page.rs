//! Collections, cursors and pages of changes: what the sync engine and a connector hand each other.

use std::collections::HashMap;
use std::time::Duration;

use jiff::Timestamp;
use lanyard_protocol::record::{Change, NewItem};
use lanyard_protocol::text;
use serde_json::Value;

use crate::json::Fields;
use crate::manifest::path_segment;
use crate::{FaultKind, Outcome, ProviderError, identity};

pub(crate) const HOUR: Duration = Duration::from_secs(3600);
/// Characters of an item's searchable text.
const LONGEST_TEXT: usize = 20_000;

/// One list with a cursor of its own: a calendar, a mailbox, a workspace's tasks.
#[derive(Clone, Debug)]
pub struct Collection {
    /// Stable, and unique within the account.
    pub name: String,
    pub deletions: Deletions,
    /// Whatever `fetch` needs to know about it, such as its id. A `name` there is what the user knows it by.
    pub detail: Value,
    /// Its part, where its name does not tell the manifest that.
    pub part: Option<&'static str>,
    /// It is synced only where the user has chosen it by name.
    pub is_opt_in: bool,
    /// `fetch` takes a time as its cursor, so changes can be read before a first listing has ended.
    pub has_time_cursor: bool,
    /// What its items hold, where that depends on the sign-in. When it changes, all are fetched again.
    pub variant: &'static str,
}

/// How the engine learns that something is gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Deletions {
    /// Changes include removals. All are listed again only this often, to move the history window.
    Reported(Duration),
    /// Items just stop appearing. All are listed this often, and at every sync while that takes
    /// a single request.
    ByRelisting(Duration),
}

impl Collection {
    /// For the usual provider, which reports no deletions.
    pub(crate) fn relisted(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            deletions: Deletions::ByRelisting(HOUR),
            detail: Value::Null,
            part: None,
            is_opt_in: false,
            has_time_cursor: false,
            variant: "",
        }
    }

    pub(crate) fn with_time_cursor(self) -> Self {
        Self { has_time_cursor: true, ..self }
    }

    /// What the user knows it by.
    pub fn label(&self) -> String {
        text::excerpt(self.detail["name"].as_str().unwrap_or(&self.name), 100)
    }

    /// For a provider whose changes include removals.
    pub(crate) fn reported(name: impl Into<String>, relisted_every: Duration) -> Self {
        Self { deletions: Deletions::Reported(relisted_every), ..Self::relisted(name) }
    }

    pub(crate) fn with(self, detail: Value) -> Self {
        Self { detail, ..self }
    }

    /// A collection for each entry of a list that has an id, named `prefix/id`.
    pub(crate) fn for_each(prefix: &str, entries: Vec<Value>, id_pointer: &str) -> Vec<Self> {
        let named = |entry: Value| Some(Self::relisted(format!("{prefix}/{}", entry.text(id_pointer)?)).with(entry));
        entries.into_iter().filter_map(named).collect()
    }

    /// The id in its detail, as a segment of a path.
    pub(crate) fn id_in_path(&self) -> String {
        path_segment(&self.detail.text("/id").unwrap_or_default())
    }
}

pub struct PageRequest<'a> {
    pub collection: &'a Collection,
    /// Where the last complete run ended. `None` asks for a full listing.
    pub cursor: Option<&'a Value>,
    /// The `Next::Page` of the page before. It may be from before a crash.
    pub page: Option<&'a Value>,
    /// What ended before this is of no interest.
    pub history_start: Timestamp,
    /// When this listing began. It is the same for each of its pages.
    pub started: Timestamp,
    /// The user has asked for this listing, so little that is stored should be taken on trust.
    pub is_thorough: bool,
    pub stored: &'a dyn Stored,
}

/// The collection's items as they are stored, for a provider where fetching one is dear.
pub trait Stored: Sync {
    /// By external id. Their `kind` is empty.
    fn get(&self, external_ids: &[String]) -> Outcome<HashMap<String, StoredItem>>;
    /// External ids, by their `threadId` field.
    fn in_threads(&self, threads: &[String]) -> Outcome<HashMap<String, Vec<String>>>;
    /// Visits every external id, with that item's value of a text field. With no field, no item is read.
    fn each(&self, field: Option<&str>, visit: &mut dyn FnMut(&str, Option<&str>)) -> Outcome<()>;
}

pub struct StoredItem {
    pub item: NewItem,
    /// Changes have been followed with no gap since it was fetched.
    pub is_current: bool,
}

impl PageRequest<'_> {
    /// A [`Cursor::NewestUpdate`], moved back by `overlap` for changes that are indexed late.
    pub(crate) fn since(&self, overlap: Duration) -> Option<Timestamp> {
        let since = self.cursor?.time("")?.checked_sub(overlap).ok()?;
        Timestamp::from_second(since.as_second()).ok()
    }

    pub(crate) fn page_text(&self) -> Option<&str> {
        self.page?.as_str()
    }

    /// Whether a page of these times runs newest first, and ends before the history window.
    pub(crate) fn has_left_window(&self, times: impl Iterator<Item = Timestamp>) -> bool {
        let times: Vec<_> = times.collect();
        times.is_sorted_by(|newer, older| newer >= older) && times.last().is_some_and(|last| *last < self.history_start)
    }

    /// Open work stays however old it is. Finished work leaves with the history window.
    pub(crate) fn unless_long_done(&self, item: NewItem) -> Reading {
        let is_old = item.updated_at.is_some_and(|updated| updated < self.history_start);
        if item.done && is_old { Reading::Gone } else { item.into() }
    }

    /// Mail and messages leave with the history window.
    pub(crate) fn unless_old(&self, item: NewItem) -> Reading {
        if item.created_at.is_some_and(|created| created < self.history_start) { Reading::Gone } else { item.into() }
    }

    /// The entries that `collections` has already fetched, and left in the detail.
    pub(crate) fn read_detail(&self, read: impl Fn(&Value) -> Result<Reading, String>) -> Page {
        Page::read(self.collection.detail.each("").cloned().collect(), "/id", Next::Done(Cursor::None), read)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Next {
    Page(Value),
    Done(Cursor),
    /// There is more, but it cannot be had, for this reason. Nothing is deleted.
    Incomplete(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Cursor {
    /// Every sync is a full listing.
    None,
    /// The highest `updated_at` seen, which the engine keeps track of.
    NewestUpdate,
    Token(Value),
    /// That of the changes which were read meanwhile.
    Unchanged,
}

#[derive(Debug)]
pub struct Page {
    pub changes: Vec<Change>,
    /// Why each unreadable item was skipped.
    pub skipped: Vec<String>,
    pub next: Next,
    /// A request for one of them failed, so a later listing may get it.
    pub has_failures: bool,
    /// What the provider has left out, and the remedy. The listing goes on, and deletes nothing.
    pub gap: Option<String>,
    /// It was read, and none of it is of interest.
    pub is_ignored: bool,
    /// The provider has vouched for it, also where it took no request: by a tag in the list of collections, say.
    pub is_confirmed: bool,
    /// It completes the page before it, and the next listing will seldom need it.
    pub is_supplement: bool,
    /// A cursor for the changes since this full listing began.
    pub changes_from: Option<Value>,
    /// For a listing that runs newest first: nothing newer than this is yet to come.
    pub reached: Option<Timestamp>,
}

/// What one entry of a listing stands for.
pub(crate) enum Reading {
    /// Its external id is filled in afterwards.
    Item(Box<NewItem>),
    /// Deleted, or no longer of interest.
    Gone,
    /// It exists, but the entry says no more than that.
    Unchanged,
}

impl From<NewItem> for Reading {
    fn from(item: NewItem) -> Self {
        Self::Item(Box::new(item))
    }
}

impl Page {
    pub(crate) fn new(changes: Vec<Change>, next: Next) -> Self {
        Self {
            changes,
            skipped: Vec::new(),
            next,
            has_failures: false,
            gap: None,
            is_ignored: false,
            is_confirmed: false,
            is_supplement: false,
            changes_from: None,
            reached: None,
        }
    }

    /// For a listing that runs from the latest update back.
    pub(crate) fn newest_first(self) -> Self {
        Self { reached: self.changes.iter().rev().find_map(Change::updated_at), ..self }
    }

    /// Names an item that could not be fetched. What is stored of it stays.
    pub(crate) fn note_failure(&mut self, id: &str, fault: &ProviderError) {
        self.skipped.push(format!("item {} was skipped: {fault}", text::excerpt(id, 60)));
        self.changes.push(Change::Keep(id.to_owned()));
        self.has_failures = true;
    }

    /// A collection of one, such as a profile. A reply without it does not mean that it is gone.
    pub(crate) fn of_one(
        entry: Value,
        id_pointer: &str,
        read: impl Fn(&Value) -> Result<Reading, String>,
    ) -> Outcome<Self> {
        entry.text(id_pointer).ok_or_else(identity::unknown_identity)?;
        Ok(Self::read(vec![entry], id_pointer, Next::Done(Cursor::None), read))
    }

    /// Reads entries one by one. What is stored of one that cannot be read stays.
    pub(crate) fn read(
        entries: Vec<Value>,
        id_pointer: &str,
        next: Next,
        read: impl Fn(&Value) -> Result<Reading, String>,
    ) -> Self {
        let mut page = Self::new(Vec::with_capacity(entries.len()), next);
        for entry in entries {
            let Some(id) = entry.text(id_pointer) else {
                page.skipped.push("an item was skipped: it has no id".into());
                continue;
            };
            page.changes.push(match read(&entry) {
                Ok(Reading::Item(item)) => Change::Upsert(Box::new(NewItem { external_id: id, ..*item })),
                Ok(Reading::Gone) => Change::Remove(id),
                Ok(Reading::Unchanged) => Change::Keep(id),
                Err(reason) => {
                    page.skipped.push(format!("item {} was skipped: {reason}", text::excerpt(&id, 60)));
                    Change::Keep(id)
                }
            });
        }
        page
    }
}

impl Next {
    pub(crate) fn by_token(token: Option<String>, cursor: Cursor) -> Self {
        token.map_or(Self::Done(cursor), |token| Self::Page(token.into()))
    }
}

/// An item's searchable text, from the parts that it has.
pub(crate) fn words(parts: impl IntoIterator<Item = Option<String>>) -> Option<String> {
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    Some(text::excerpt(&parts.join(" "), LONGEST_TEXT)).filter(|text| !text.is_empty())
}

/// What a request gave, or `None` where the account may not ask for it.
pub(crate) fn if_allowed<T>(outcome: Outcome<T>) -> Outcome<Option<T>> {
    match outcome {
        Err(fault) if fault.kind == FaultKind::NoAccess => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// Stops the paging of a list that is read in one go, such as an account's calendars.
pub(crate) fn endless_list() -> ProviderError {
    ProviderError::no_answer("The provider's list never ends. Try again later.")
}

/// Pages of such a list.
pub(crate) const MOST_INDEX_PAGES: usize = 100;
