//! What calendars have in common: a window of occurrences, and attendees.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::Moment;
use lanyard_protocol::record::NewItem;
use serde::Serialize;

use crate::PageRequest;
use crate::page::Reading;

/// A cursor holds on to its window, so only a new listing moves it.
pub(crate) const WINDOW_MOVES_EVERY: Duration = Duration::from_secs(24 * 3600);
const AHEAD: SignedDuration = SignedDuration::from_hours(366 * 24);

#[derive(Serialize)]
pub(crate) struct Attendee {
    pub email: Option<String>,
    pub name: Option<String>,
    /// `accepted`, `declined`, `tentative` or `needsAction`.
    pub response: &'static str,
    /// A room or a piece of equipment.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub resource: bool,
}

impl Attendee {
    pub(crate) fn new(email: Option<String>, name: Option<String>, response: Option<String>, resource: bool) -> Self {
        let response = match response.as_deref() {
            Some("accepted" | "organizer") => "accepted",
            Some("declined") => "declined",
            Some("tentative" | "tentativelyAccepted") => "tentative",
            _ => "needsAction",
        };
        Self { email, name, response, resource }
    }

    pub(crate) fn words(&self) -> [Option<String>; 2] {
        [self.name.clone(), self.email.clone()]
    }
}

/// The time in which occurrences are kept.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub start: Timestamp,
    pub end: Timestamp,
}

impl Window {
    pub(crate) fn holds(self, starts: Moment, ends: Moment) -> bool {
        ends.in_utc() >= self.start && starts.in_utc() <= self.end
    }
}

impl PageRequest<'_> {
    pub(crate) fn span(&self) -> Window {
        Window { start: self.history_start, end: self.started.checked_add(AHEAD).unwrap_or(self.started) }
    }

    /// The window's start and end, in whole seconds.
    pub(crate) fn window(&self) -> (String, String) {
        (format!("{:.0}", self.span().start), format!("{:.0}", self.span().end))
    }

    /// Changes come for all of time, and an endless series has very many occurrences.
    pub(crate) fn if_in_window(&self, event: NewItem) -> Reading {
        let is_outside = |starts| !self.span().holds(starts, event.ends.unwrap_or(starts));
        if event.starts.is_some_and(is_outside) { Reading::Gone } else { event.into() }
    }
}

/// A description may be HTML. Only its words are wanted, for search.
pub(crate) fn without_tags(html: &str) -> String {
    let mut pieces = html.split('<');
    let before = pieces.next();
    let after_tags = pieces.map(|piece| match piece.split_once('>') {
        Some((tag, text)) if !tag.starts_with(' ') && !tag.contains('@') => text,
        _ => piece,
    });
    html_escape::decode_html_entities(&before.into_iter().chain(after_tags).collect::<Vec<_>>().join(" ")).into_owned()
}
