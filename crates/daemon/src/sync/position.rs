//! Where the sync of one collection stands. It is stored as JSON with each page.

use jiff::{SignedDuration, Timestamp};
use lanyard_providers::Deletions;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// Page tokens rarely outlive this.
const RESUMABLE_FOR: SignedDuration = SignedDuration::from_hours(24);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Position {
    /// Where the last complete listing ended.
    pub cursor: Option<Value>,
    /// The number of the latest full listing.
    pub pass: i64,
    /// The last full listing that was complete.
    pub listed: Option<Listed>,
    pub unfinished: Option<Listing>,
    /// When a listing of any kind last ended.
    pub synced_at: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Listed {
    pub at: Timestamp,
    pub requests: u64,
    pub history_days: u16,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Listing {
    pub full: bool,
    pub started: Timestamp,
    pub history_days: u16,
    /// The page to fetch next.
    pub page: Option<Value>,
    pub requests: u64,
    pub items: u64,
    pub newest_update: Option<Timestamp>,
    #[serde(skip)]
    pub resumed: bool,
    /// It checks the full listing before it, which missed some items.
    pub is_second_look: bool,
}

impl Position {
    /// A position that cannot be read costs one full listing.
    pub(super) fn read(stored: Option<&String>, now: Timestamp) -> Self {
        stored
            .and_then(|json| serde_json::from_str(json).ok())
            .unwrap_or(Self { pass: now.as_second(), ..Self::default() })
    }

    /// The listing that was cut off, or else a new one: full where that is due.
    pub(super) fn next_listing(
        &mut self,
        deletions: Deletions,
        history_days: u16,
        full: bool,
        now: Timestamp,
    ) -> Listing {
        let is_resumable = |listing: &Listing| {
            let is_recent = now.duration_since(listing.started).abs() < RESUMABLE_FOR;
            is_recent && listing.page.is_some() && listing.history_days == history_days && !full
        };
        if let Some(listing) = self.unfinished.take().filter(is_resumable) {
            return Listing { resumed: true, ..listing };
        }
        let is_relisting_due = self.listed.is_none_or(|listed| {
            let age = now.duration_since(listed.at).unsigned_abs();
            listed.history_days != history_days
                || match deletions {
                    Deletions::Reported(every) => age >= every,
                    Deletions::ByRelisting(every) => age >= every || listed.requests <= 1,
                }
        });
        let full = full || is_relisting_due || self.cursor.is_none();
        self.pass += i64::from(full);
        Listing { full, started: now, history_days, ..Listing::default() }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    const HOUR: Duration = Duration::from_secs(3600);

    fn is_full(deletions: Deletions, requests: u64, minutes_since: i64, history_days: u16) -> bool {
        let listed = Listed { at: Timestamp::UNIX_EPOCH, requests, history_days: 90 };
        let mut position = Position { cursor: Some("c".into()), listed: Some(listed), ..Position::default() };
        position.next_listing(deletions, history_days, false, Timestamp::from_second(minutes_since * 60).unwrap()).full
    }

    #[test]
    fn everything_is_listed_when_that_is_free_or_due_or_the_window_has_changed() {
        assert!(is_full(Deletions::ByRelisting(HOUR), 1, 5, 90));
        assert!(!is_full(Deletions::ByRelisting(HOUR), 2, 5, 90));
        assert!(is_full(Deletions::ByRelisting(HOUR), 2, 60, 90));
        assert!(!is_full(Deletions::Reported(HOUR), 1, 5, 90));
        assert!(is_full(Deletions::Reported(HOUR), 1, 5, 30));
    }
}
