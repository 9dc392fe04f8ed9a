//! Following a listing's pages. A page and the position after it commit together.

use std::pin::pin;

use jiff::SignedDuration;
use lanyard_protocol::record::{Change, NewItem};
use lanyard_protocol::text;
use lanyard_providers::{Collection, Cursor, Next, Page, PageRequest};
use lanyard_vault::ChangeSet;
use serde_json::Value;
use tokio::time::Instant;

use super::position::Listing;
use super::run::{PROGRESS_GAP, Run, with_retries};
use super::task::{PagingGuard, StoredItems, Task};
use crate::runtime::{WorkError, later};

const LONGEST_TITLE: usize = 500;
/// Of an item's text, this much is searchable.
const MOST_TEXT_BYTES: usize = 8 << 10;
const MOST_BODY_BYTES: usize = 256 << 10;
const MOST_HELD: u64 = 5_000;
const MOST_HELD_BYTES: usize = 4 << 20;
/// Our clock may be this far ahead of the provider's.
const CLOCK_SKEW: SignedDuration = SignedDuration::from_mins(5);

/// Pages that come in quick succession share a commit, which costs more than a page does.
struct Held {
    changes: ChangeSet,
    since: Instant,
}

/// One step of one collection's sync.
pub(super) struct Lister<'a, 'b> {
    pub run: &'b mut Run<'a>,
    pub task: &'b mut Task,
    held: Option<Held>,
}

/// A listing with its last page, which is not yet committed.
pub(super) struct Ended {
    pub listing: Listing,
    pub changes: Vec<Change>,
    /// The error says why it was cut short.
    pub cursor: Result<Cursor, String>,
}

fn request_of<'a>(
    collection: &'a Collection,
    listing: &'a Listing,
    cursor: Option<&'a Value>,
    stored: &'a StoredItems<'_>,
) -> PageRequest<'a> {
    let Listing { started, is_thorough, .. } = *listing;
    PageRequest {
        collection,
        cursor,
        page: listing.page.as_ref(),
        history_start: listing.history_start(),
        started,
        is_thorough,
        stored,
    }
}

impl<'a, 'b> Lister<'a, 'b> {
    pub(super) fn new(run: &'b mut Run<'a>, task: &'b mut Task) -> Self {
        Self { run, task, held: None }
    }

    /// `None` when it has stopped before the end: for more urgent work, or at the first page after `until`.
    pub(super) async fn follow(
        &mut self,
        listing: Listing,
        until: Option<Instant>,
    ) -> Result<Option<Ended>, WorkError> {
        let ended = self.follow_holding(listing, until).await;
        self.commit_held().await.and(ended)
    }

    async fn follow_holding(
        &mut self,
        mut listing: Listing,
        until: Option<Instant>,
    ) -> Result<Option<Ended>, WorkError> {
        if listing.page.is_none() {
            *self.guard_of(&listing) = PagingGuard::default();
        }
        loop {
            let Some(mut page) = self.fetch(&mut listing, until.filter(|_| self.task.due.is_none())).await? else {
                return Ok(None);
            };
            self.take_in(&mut listing, &mut page);
            listing.page = match page.next {
                Next::Page(next) => Some(next),
                Next::Done(cursor) => return Ok(Some(Ended { listing, changes: page.changes, cursor: Ok(cursor) })),
                Next::Incomplete(reason) => {
                    return Ok(Some(Ended { listing, changes: page.changes, cursor: Err(reason) }));
                }
            };
            self.task.round.has_advanced = true;
            *self.task.position.slot_of(&listing) = Some(listing.clone());
            let held = self.held.get_or_insert_with(|| Held { changes: ChangeSet::default(), since: Instant::now() });
            held.changes.add(page.changes);
            // With the commit under way, a crash then repeats at most a tenth of the work.
            let most = MOST_HELD.min(listing.items / 20);
            if !listing.full {
                // The next page of changes may build on what this one stores.
                self.commit_held().await?;
            } else if held.changes.count() as u64 >= most
                || held.changes.bytes() >= MOST_HELD_BYTES
                || held.since.elapsed() >= PROGRESS_GAP
            {
                self.hand_over().await?;
            }
            if self.must_stop(until) {
                return Ok(None);
            }
        }
    }

    fn must_stop(&self, until: Option<Instant>) -> bool {
        until.is_some_and(|until| Instant::now() >= until) || self.run.has_more_urgent_work()
    }

    fn guard_of(&mut self, listing: &Listing) -> &mut PagingGuard {
        if listing.full { &mut self.task.listing_guard } else { &mut self.task.changes_guard }
    }

    fn stored<'c>(&self, collection: &'c Collection) -> StoredItems<'c>
    where
        'a: 'c,
    {
        let current_from_pass = self.task.position.current_from_pass;
        StoredItems {
            mirror: &self.run.syncer.mirror,
            account: self.run.account.key,
            collection: &collection.name,
            current_from_pass,
        }
    }

    /// `None` when its turn has ended, or more urgent work has come, while it waited for the quota.
    async fn fetch(&mut self, listing: &mut Listing, until: Option<Instant>) -> Result<Option<Page>, WorkError> {
        let (api, collection) = (self.run.api, self.task.collection.clone());
        let (requests, quota_time, began) = (api.requests_made(), self.run.state.pacer.quota_time(), Instant::now());
        let page = {
            let (cursor, stored) =
                (self.task.position.cursor.clone().filter(|_| !listing.full), self.stored(&collection));
            let request = request_of(&collection, listing, cursor.as_ref(), &stored);
            let mut fetching = pin!(with_retries(|| api.session.provider.connector.fetch(api, &request)));
            loop {
                if let Ok(page) = tokio::time::timeout(PROGRESS_GAP, &mut fetching).await {
                    break page?;
                }
                // What quick pages brought is shown while a slow one is awaited.
                if self.held.is_some() || self.task.pages.is_busy() {
                    self.commit_held().await?;
                    self.run.publish_progress();
                }
                if self.run.state.pacer.is_waiting() && api.requests_made() == requests && self.must_stop(until) {
                    return Ok(None);
                }
            }
        };
        self.task.round.has_answered |= page.is_confirmed || api.requests_made() > requests;
        listing.requests += api.requests_made() - requests;
        listing.seconds += began.elapsed().as_secs_f64();
        listing.quota_seconds += self.run.state.pacer.quota_time().saturating_sub(quota_time).as_secs_f64();
        Ok(Some(page))
    }

    /// Asks what became of one item, and commits that. False where the connector cannot ask.
    pub(super) async fn look_up(
        &mut self,
        listing: &Listing,
        item: &str,
        known: Vec<Change>,
    ) -> Result<bool, WorkError> {
        let (api, collection) = (self.run.api, self.task.collection.clone());
        let stored = self.stored(&collection);
        let request = request_of(&collection, listing, None, &stored);
        let Some(mut page) = with_retries(|| api.session.provider.connector.look_up(api, &request, item)).await? else {
            return Ok(false);
        };
        self.prepare(&mut page);
        self.commit(known.into_iter().chain(page.changes).collect()).await.map(|()| true)
    }

    fn prepare(&mut self, page: &mut Page) {
        let settings = self.run.syncer.settings.get();
        for change in &mut page.changes {
            if let Change::Upsert(item) = change {
                settings.config.people.prepare(item);
                make_inert(item);
                self.task.kind = item.kind;
            }
        }
        self.run.note_skipped(&self.task.collection, &page.skipped);
    }

    fn take_in(&mut self, listing: &mut Listing, page: &mut Page) {
        self.prepare(page);
        self.guard_of(listing).check(page);
        listing.newest_update = page.changes.iter().filter_map(Change::updated_at).chain(listing.newest_update).max();
        listing.reached = page.reached.into_iter().chain(listing.reached).min();
        listing.gap = listing.gap.take().or(page.gap.take());
        listing.failed_item = listing.failed_item.take().or_else(|| page.skipped.pop().filter(|_| page.has_failures));
        listing.is_resumed = false;
        listing.pages += u64::from(!page.is_supplement);
        listing.items += page.changes.len() as u64;
        self.run.advance(|progress| progress.items += page.changes.len() as u64);
        if listing.full && self.task.position.cursor.is_none() {
            // So that changes need not wait for the end of this listing.
            let start =
                self.task.collection.has_time_cursor.then(|| later(listing.started, -CLOCK_SKEW).to_string().into());
            self.task.position.cursor = page.changes_from.take().or(start);
        }
    }

    /// Starts the commit of what is held.
    async fn hand_over(&mut self) -> Result<(), WorkError> {
        let Some(held) = self.held.take() else { return Ok(()) };
        let earlier = self.task.pages.start(held.changes, &self.task.position).await?;
        self.run.count(earlier.changed, earlier.removed);
        Ok(())
    }

    async fn commit_held(&mut self) -> Result<(), WorkError> {
        self.hand_over().await?;
        let outcome = self.task.pages.wait().await?;
        self.run.count(outcome.changed, outcome.removed);
        Ok(())
    }

    /// Nothing may be held.
    pub(super) async fn commit(&mut self, changes: Vec<Change>) -> Result<(), WorkError> {
        self.held = Some(Held { changes: changes.into(), since: Instant::now() });
        self.commit_held().await
    }
}

/// Whatever a provider sends, a title is one line and a link is a web link.
fn make_inert(item: &mut NewItem) {
    item.title = text::excerpt(&item.title, LONGEST_TITLE);
    for (text, most) in [(&mut item.text, MOST_TEXT_BYTES), (&mut item.body, MOST_BODY_BYTES)] {
        text.iter_mut().for_each(|text| text.truncate(text.floor_char_boundary(most)));
    }
    item.url.take_if(|url| !text::is_web_url(url));
    for word in [&mut item.state, &mut item.author, &mut item.container].into_iter().flatten() {
        *word = text::excerpt(word, LONGEST_TITLE);
    }
}
