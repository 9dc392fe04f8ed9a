//! When one `VEVENT` is, before its rules are followed.

use jiff::civil::DateTime;
use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::{Moment, text};

use super::syntax::{Component, Property};
use super::values::{LAST_DAY, Length, Written, days};
use super::zones::{Zone, Zones};

#[derive(Clone)]
pub(super) struct Time {
    pub local: DateTime,
    /// `None` for a whole day.
    pub zone: Option<Zone>,
}

fn is_midnight(time: DateTime) -> bool {
    time == time.start_of_day()
}

impl Time {
    /// `text` is one of the property's values. Without a zone, it is in that of `start`.
    pub(super) fn read(text: &str, of: &Property, start: Option<&Self>, zones: &mut Zones) -> Result<Self, String> {
        let written = Written::read(text).ok_or_else(|| format!("{} is not a date", text::excerpt(text, 40)))?;
        let zone = match (written, of.parameter("TZID")) {
            (Written::Day(_), _) => None,
            _ if of.has("VALUE", "DATE") && is_midnight(written.local()) => None,
            (Written::Fixed(_, offset), _) => Some(Zone::fixed(offset)),
            (_, Some(name)) => Some(zones.named(name)),
            (_, None) => start.and_then(|start| start.zone.clone()).or_else(|| Some(zones.unnamed.clone())),
        };
        Ok(Self { local: written.local(), zone })
    }

    pub(super) fn moment(&self) -> Moment {
        self.zone.as_ref().map_or(Moment::Day(self.local.date()), |zone| Moment::At(zone.instant(self.local)))
    }

    pub(super) fn instant(&self) -> Timestamp {
        self.moment().in_utc()
    }

    /// Another time of the same kind and zone.
    pub(super) fn at(&self, local: DateTime) -> Self {
        Self { local: if self.zone.is_some() { local } else { local.start_of_day() }, zone: self.zone.clone() }
    }

    /// Programs name an occurrence by its day where it has a time, and the reverse.
    pub(super) fn of_same_kind(&self, other: Self) -> Self {
        match (&self.zone, &other.zone) {
            (Some(_), Some(_)) => other,
            _ => self.at(other.local.date().to_datetime(self.local.time())),
        }
    }

    /// What the clocks of this zone show at the other time.
    pub(super) fn clock_at(&self, other: &Self) -> DateTime {
        self.zone.as_ref().filter(|_| other.zone.is_some()).map_or(other.local, |zone| zone.local(other.instant()))
    }

    pub(super) fn is_floating(&self) -> bool {
        matches!(self.zone, Some(Zone::Floating(_)))
    }

    /// For an id, which must be the same wherever the viewer is.
    pub(super) fn stamp(&self) -> String {
        match self.moment() {
            Moment::Day(day) => day.strftime("%Y%m%d").to_string(),
            Moment::At(_) if self.is_floating() => self.local.strftime("%Y%m%dT%H%M%S").to_string(),
            Moment::At(instant) => instant.strftime("%Y%m%dT%H%M%SZ").to_string(),
        }
    }

    pub(super) fn length_to(&self, end: &Self) -> Length {
        if self.zone.is_none() {
            let exact = end.local.duration_since(self.local).max(SignedDuration::ZERO);
            return Length { days: 0, exact };
        }
        let end = if end.zone.is_some() { end.instant() } else { self.at(end.local).instant() };
        Length { days: 0, exact: end.duration_since(self.instant()).max(SignedDuration::ZERO) }
    }

    pub(super) fn end_after(&self, length: Length) -> Moment {
        let Some(zone) = &self.zone else {
            let whole_days = (length.roughly().as_secs() + 86_399) / 86_400;
            return Moment::Day(self.local.date().saturating_add(days(whole_days.max(1))).min(LAST_DAY));
        };
        let end = zone.instant(self.local.saturating_add(days(length.days)));
        Moment::At(end.checked_add(length.exact).unwrap_or(Timestamp::MAX))
    }
}

pub(super) struct Event<'a> {
    pub component: Component<'a>,
    pub start: Time,
    pub length: Option<Length>,
    /// The occurrence that it stands in for.
    pub replaces: Option<Time>,
    /// It also changes the occurrences after that one.
    pub is_onwards: bool,
    /// Of two versions, the higher is the newer.
    pub sequence: i64,
}

impl<'a> Event<'a> {
    /// The error is the reason for skipping it. `series` is the start of the event that it may be an exception to.
    pub(super) fn read(component: Component<'a>, series: Option<&Time>, zones: &mut Zones) -> Result<Self, String> {
        component.fault.clone().map_or(Ok(()), Err)?;
        let mut time = |name, start: Option<&Time>| {
            component.get(name).map(|time| Time::read(time.value, &time, start, zones)).transpose()
        };
        let replaces = time("RECURRENCE-ID", series)?;
        let mut start = time("DTSTART", None)?.or(replaces.clone()).ok_or("it has no start")?;
        let end = time("DTEND", Some(&start))?;
        if component.says("X-MICROSOFT-CDO-ALLDAYEVENT", "TRUE") && is_midnight(start.local) {
            start.zone = None;
        } else if start.zone.is_none() && component.get("DTSTART").is_some_and(|start| start.value.contains('T')) {
            // Some feeds call every time a date. What ends during a day is no whole one.
            start.zone = end.as_ref().filter(|end| !is_midnight(end.local)).and_then(|end| end.zone.clone());
        }
        let length = match (end, component.get("DURATION")) {
            (Some(end), _) => Some(start.length_to(&end)),
            (None, Some(length)) => Some(read_length(length.value)?),
            (None, None) => None,
        };
        Ok(Self {
            replaces: replaces.map(|time| series.map_or(time.clone(), |series| series.of_same_kind(time))),
            is_onwards: component.get("RECURRENCE-ID").is_some_and(|id| id.has("RANGE", "THISANDFUTURE")),
            sequence: component.get("SEQUENCE").and_then(|number| number.value.parse().ok()).unwrap_or_default(),
            component,
            start,
            length,
        })
    }

    pub(super) fn repeats(&self) -> bool {
        self.component.get("RRULE").or(self.component.get("RDATE")).is_some()
    }
}

pub(super) fn read_length(text: &str) -> Result<Length, String> {
    Length::read(text).ok_or_else(|| format!("{} is not a duration", text::excerpt(text, 40)))
}
