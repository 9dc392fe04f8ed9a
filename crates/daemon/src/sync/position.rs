//! Where the sync of one collection stands. It is stored as JSON with each page.

use jiff::{SignedDuration, Timestamp};
use lanyard_providers::{Cursor, Deletions};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::runtime::later;

/// It changes when connectors can no longer go on from the pages that they stored.
const LISTING_VERSION: u32 = 1;
/// A listing of one page and up to this many items costs no more than asking for changes.
const SMALL_LISTING: u64 = 250;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Position {
    /// Where the next changes start.
    pub cursor: Option<Value>,
    /// That of the collection when its items were fetched.
    pub variant: String,
    /// The number of the latest full listing.
    pub pass: i64,
    /// Changes have been followed with no gap since this listing began.
    pub current_from_pass: i64,
    /// The last full listing that ended.
    pub listed: Option<Listed>,
    /// The full listing under way.
    pub unfinished: Option<Listing>,
    /// The listing of changes under way.
    pub changes: Option<Listing>,
    /// A full listing was asked for, and has not begun.
    pub wants_listing: bool,
    /// When its changes were last read to their end.
    pub synced_at: Option<Timestamp>,
    /// When the round began that a throttle has cut short here.
    pub throttled_round: Option<Timestamp>,
    /// What the last listing left out. Another is made at the retry.
    pub gap: Option<Setback>,
    /// Why it cannot be read. It is left alone until the retry.
    pub failure: Option<Setback>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Listed {
    /// When it ended, so that a long one is not due again at once.
    pub at: Timestamp,
    #[serde(alias = "requests")]
    pub pages: u64,
    pub items: u64,
    pub history_days: u16,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Listing {
    pub version: u32,
    pub full: bool,
    /// It was asked for, so nothing stored is taken on trust.
    pub is_thorough: bool,
    /// It checks the full listing before it, which missed some items.
    pub is_second_look: bool,
    pub started: Timestamp,
    pub history_days: u16,
    /// The page to fetch next.
    pub page: Option<Value>,
    pub pages: u64,
    pub requests: u64,
    pub items: u64,
    pub newest_update: Option<Timestamp>,
    /// Nothing newer than this is yet to come.
    pub reached: Option<Timestamp>,
    /// How long its pages took, and how long they take at the steady pace of the quota.
    pub seconds: f64,
    pub quota_seconds: f64,
    /// What the provider has left out.
    pub gap: Option<String>,
    /// The first item whose request failed.
    pub failed_item: Option<String>,
    /// The page to fetch next is from an earlier sync.
    #[serde(skip)]
    pub is_resumed: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Setback {
    pub message: String,
    pub count: u32,
    pub at: Timestamp,
}

impl Setback {
    pub(super) fn after(previous: Option<&Self>, message: String, now: Timestamp) -> Self {
        Self { message, count: previous.map_or(1, |previous| previous.count.saturating_add(1)), at: now }
    }

    /// The next sync tries again. From then on the wait doubles, from a quarter of an hour to 16 hours.
    pub(super) fn is_retry_due(&self, now: Timestamp) -> bool {
        let minutes = self.count.checked_sub(2).map_or(0, |doublings| 15 << doublings.min(6));
        !(0..minutes).contains(&now.duration_since(self.at).as_mins())
    }
}

impl Listing {
    pub(super) fn new(started: Timestamp, history_days: u16) -> Self {
        Self { version: LISTING_VERSION, started, history_days, ..Self::default() }
    }

    pub(super) fn history_start(&self) -> Timestamp {
        later(self.started, SignedDuration::from_hours(-24 * i64::from(self.history_days)))
    }

    pub(super) fn as_listed(&self, at: Timestamp) -> Listed {
        Listed { at, pages: self.pages, items: self.items, history_days: self.history_days }
    }
}

impl Position {
    /// A position that cannot be read costs one full listing.
    pub(super) fn read(stored: Option<&String>, now: Timestamp) -> Self {
        let read = stored.and_then(|json| serde_json::from_str(json).ok());
        let mut position = read.unwrap_or(Self { pass: now.as_second(), ..Self::default() });
        let outdated = position.unfinished.take_if(|listing| listing.version != LISTING_VERSION);
        position.wants_listing |= outdated.is_some_and(|listing| listing.full);
        [&mut position.unfinished, &mut position.changes]
            .into_iter()
            .flatten()
            .for_each(|listing| listing.is_resumed = true);
        position
    }

    /// The items stay until a new listing has replaced them.
    pub(super) fn follow_variant(&mut self, variant: &str) {
        if self.variant != variant {
            *self = Self { variant: variant.to_owned(), pass: self.pass, ..Self::default() };
        }
    }

    /// Begins a full listing where one is due, and none is under way.
    pub(super) fn plan_listing(&mut self, deletions: Deletions, history_days: u16, now: Timestamp) {
        let is_for_other_window = self.unfinished.take_if(|listing| listing.history_days != history_days).is_some();
        let is_old = self.listed.is_none_or(|listed| {
            let age = now.duration_since(listed.at).unsigned_abs();
            listed.history_days != history_days
                || match deletions {
                    Deletions::Reported(every) => age >= every,
                    Deletions::ByRelisting(every) => {
                        age >= every || (listed.pages <= 1 && listed.items <= SMALL_LISTING)
                    }
                }
        });
        let has_gap = self.gap.as_ref().is_some_and(|gap| gap.is_retry_due(now));
        if self.unfinished.is_none()
            && (is_old || is_for_other_window || has_gap || self.wants_listing || self.cursor.is_none())
        {
            self.begin_listing(history_days, now);
        }
    }

    pub(super) fn begin_listing(&mut self, history_days: u16, now: Timestamp) {
        self.pass += 1;
        if self.cursor.is_none() {
            (self.current_from_pass, self.changes) = (self.pass, None);
        }
        let is_thorough = std::mem::take(&mut self.wants_listing);
        self.unfinished = Some(Listing { full: true, is_thorough, ..Listing::new(now, history_days) });
    }

    pub(super) fn slot_of(&mut self, listing: &Listing) -> &mut Option<Listing> {
        if listing.full { &mut self.unfinished } else { &mut self.changes }
    }

    /// Takes the cursor that a listing ended with.
    pub(super) fn move_cursor(&mut self, listing: &Listing, cursor: Cursor) {
        self.cursor = match cursor {
            Cursor::Unchanged => return,
            Cursor::None => None,
            Cursor::Token(token) => Some(token),
            // Never past the start: an item on an early page may have changed since.
            Cursor::NewestUpdate => {
                let before =
                    self.cursor.as_ref().and_then(|cursor| cursor.as_str()?.parse().ok()).filter(|_| !listing.full);
                listing.newest_update.max(before).map(|newest| newest.min(listing.started).to_string().into())
            }
        };
        self.changes = None;
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    const HOUR: Duration = Duration::from_secs(3600);

    fn at(minutes: i64) -> Timestamp {
        Timestamp::from_second(minutes * 60).unwrap()
    }

    fn is_full(deletions: Deletions, pages: u64, minutes_since: i64, history_days: u16) -> bool {
        let listed = Listed { at: at(0), pages, items: 10, history_days: 90 };
        let mut position = Position { cursor: Some("c".into()), listed: Some(listed), ..Position::default() };
        position.plan_listing(deletions, history_days, at(minutes_since));
        position.unfinished.is_some()
    }

    #[test]
    fn everything_is_listed_when_that_is_free_or_due_or_the_window_has_changed() {
        assert!(is_full(Deletions::ByRelisting(HOUR), 1, 5, 90));
        assert!(!is_full(Deletions::ByRelisting(HOUR), 2, 5, 90));
        assert!(is_full(Deletions::ByRelisting(HOUR), 2, 60, 90));
        assert!(!is_full(Deletions::Reported(HOUR), 1, 5, 90));
        assert!(is_full(Deletions::Reported(HOUR), 1, 5, 30));
    }

    #[test]
    fn a_released_position_keeps_its_cursor_and_starts_its_listing_again() {
        let stored = r#"{"cursor": "c", "pass": 3, "listed": {"at": "1970-01-01T00:00:00Z", "requests": 9, "history_days": 90},
            "unfinished": {"full": true, "history_days": 90, "page": "p"}}"#;
        let mut position = Position::read(Some(&stored.into()), at(1));
        position.plan_listing(Deletions::Reported(HOUR), 90, at(1));
        assert_eq!((position.cursor, position.pass, position.listed.unwrap().pages), (Some("c".into()), 4, 9));
        assert_eq!(position.unfinished.unwrap().page, None);
    }

    #[test]
    fn a_setback_is_retried_at_once_and_then_ever_more_rarely() {
        let wait = |count| {
            (0..).find(|minutes| Setback { message: String::new(), count, at: at(0) }.is_retry_due(at(*minutes)))
        };
        assert_eq!([1, 2, 3, 8, u32::MAX].map(wait), [0, 15, 30, 960, 960].map(Some));
    }
}
