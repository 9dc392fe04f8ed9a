//! What calendars have in common: a window of occurrences, and attendees.

use std::time::Duration;

use jiff::tz::Offset;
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

impl PageRequest<'_> {
    /// The start and end of the time in which occurrences are kept, in whole seconds.
    pub(crate) fn window(&self) -> (String, String) {
        (format!("{:.0}", self.history_start), format!("{:.0}", self.window_end()))
    }

    fn window_end(&self) -> Timestamp {
        self.started.checked_add(AHEAD).unwrap_or(self.started)
    }

    /// Changes come for all of time, and an endless series has very many occurrences.
    pub(crate) fn if_in_window(&self, event: NewItem) -> Reading {
        let instant = |moment: Option<Moment>| match moment? {
            Moment::At(instant) => Some(instant),
            Moment::Day(day) => Offset::UTC.to_timestamp(day.into()).ok(),
        };
        let is_over = instant(event.ends.or(event.starts)).is_some_and(|end| end < self.history_start);
        let is_far_off = instant(event.starts).is_some_and(|start| start > self.window_end());
        if is_over || is_far_off { Reading::Gone } else { event.into() }
    }
}
