//! Which events and tasks fall on which day, in a time zone.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use jiff::civil::Date;
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp, ToSpan};
use lanyard_protocol::{AgendaEntry, AgendaQuery, ApiError, ApiResult, Item, MAX_AGENDA_DAYS, Moment, clock, text};
use lanyard_vault::{AccountKey, Batches, Mirror, Reach, Span, Times};
use serde::Serialize;
use serde_json::Value;

use crate::runtime::{LongList, blocking, later};

/// A task that is overdue for longer is abandoned, as a rule, and would bury today's.
const OVERDUE_FOR: SignedDuration = SignedDuration::from_hours(30 * 24);
/// No time zone is further from UTC.
const WIDEST_OFFSET: SignedDuration = SignedDuration::from_hours(26);
const OWN_CALENDARS: [&str; 2] = ["events/primary", "events/default"];

/// A calendar day. With daylight saving it is not always 24 hours long.
struct Day {
    date: Date,
    start: Timestamp,
    end: Timestamp,
    is_today: bool,
}

impl Day {
    fn new(date: Date, zone: &TimeZone, today: Date) -> Result<Self, jiff::Error> {
        let start_of = |date: Date| date.to_zoned(zone.clone()).map(|start| start.timestamp());
        Ok(Self { date, start: start_of(date)?, end: start_of(date.tomorrow()?)?, is_today: date == today })
    }

    fn place(&self, Times { starts, ends, due }: Times) -> Option<Place> {
        let (all_day, overdue) = match (starts, ends, due) {
            (Some(Moment::Day(first)), end, _) => {
                let goes_on = matches!(end, Some(Moment::Day(end)) if first < self.date && self.date < end);
                (first == self.date || goes_on).then_some((true, false))?
            }
            (Some(Moment::At(start)), end, _) => {
                let end = if let Some(Moment::At(end)) = end { end } else { start };
                let touches = start < self.end && (start >= self.start || end > self.start);
                touches.then_some((start <= self.start && end >= self.end, false))?
            }
            (None, _, Some(Moment::Day(due))) => {
                (due == self.date || (due < self.date && self.is_today)).then_some((true, due < self.date))?
            }
            (None, _, Some(Moment::At(due))) => {
                (due < self.end && (due >= self.start || self.is_today)).then_some((false, due < self.start))?
            }
            (None, _, None) => return None,
        };
        let time = starts.or(due).map(Moment::in_utc)?;
        Some(Place {
            day: self.date,
            is_task: starts.is_none(),
            overdue,
            has_time: !all_day && !overdue,
            time,
            all_day,
        })
    }
}

/// Where an entry is listed. Events come before tasks; whole days first, then by time; overdue tasks last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    day: Date,
    is_task: bool,
    overdue: bool,
    has_time: bool,
    time: Timestamp,
    all_day: bool,
}

struct Agenda {
    batches: Batches<Place>,
    /// By account.
    stale_since: HashMap<String, Timestamp>,
}

impl LongList for Agenda {
    fn next_batch(&mut self) -> ApiResult<Vec<impl Serialize>> {
        let mut batch = self.batches.next_batch()?;
        // A meeting is in the calendar of each who is invited. The user's own copy stands for all.
        let mut meetings = BTreeSet::new();
        batch.sort_by_key(|(_, item)| {
            (self.stale_since.contains_key(&item.account), !OWN_CALENDARS.contains(&item.collection.as_str()))
        });
        batch.retain(|(place, item)| {
            let uid = item.fields.get("iCalUid").and_then(Value::as_str);
            uid.is_none_or(|uid| meetings.insert((*place, uid.to_owned())))
        });
        batch.sort_by(|(place, item), (other_place, other)| (place, &item.title).cmp(&(other_place, &other.title)));
        let entry = |(Place { day, all_day, overdue, .. }, item): (Place, Item)| AgendaEntry {
            day,
            all_day,
            overdue,
            stale_since: self.stale_since.get(&item.account).copied(),
            item,
        };
        Ok(batch.into_iter().map(entry).collect::<Vec<_>>())
    }

    fn is_done(&self) -> bool {
        self.batches.is_done()
    }
}

/// The one that a client names, or else the daemon's.
pub(crate) fn time_zone(name: Option<&str>) -> ApiResult<TimeZone> {
    let Some(name) = name else { return Ok(TimeZone::system()) };
    DateTimeParser::new().parse_time_zone(name).map_err(|_| {
        ApiError::invalid(format!("{} is not a time zone. Use a name like Europe/Paris.", text::excerpt(name, 60)))
    })
}

pub(crate) fn agenda(
    mirror: &Arc<Mirror>,
    reach: Reach<'_>,
    account: Option<AccountKey>,
    query: &AgendaQuery,
    stale_since: HashMap<String, Timestamp>,
) -> ApiResult<impl LongList + use<>> {
    let zone = time_zone(query.time_zone.as_deref())?;
    let count = query.days.unwrap_or(1);
    if !(1..=MAX_AGENDA_DAYS).contains(&count) {
        return Err(ApiError::invalid(format!("An agenda covers 1 to {MAX_AGENDA_DAYS} days.")));
    }
    let today = clock::now().to_zoned(zone.clone()).date();
    let days: Result<Vec<Day>, _> = query
        .date
        .unwrap_or(today)
        .series(1.day())
        .take(count.into())
        .map(|date| Day::new(date, &zone, today))
        .collect();
    let days = days.unwrap_or_default();
    let (first, last) = days
        .first()
        .zip(days.last())
        .ok_or_else(|| ApiError::invalid("That date is out of range. Choose a nearer one."))?;

    let (from, to) = (later(first.start, -OVERDUE_FOR), later(last.end, WIDEST_OFFSET));
    let places = |times| days.iter().filter_map(move |day| day.place(times));
    Ok(Agenda { batches: blocking(|| mirror.in_order(reach, account, Span::Open(from, to), places))?, stale_since })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The days of March 2026 on which an item is listed, when the 10th is today.
    fn days_of(zone: &str, starts: &str, ends: &str, due: &str) -> Vec<i8> {
        let times = Times { starts: starts.parse().ok(), ends: ends.parse().ok(), due: due.parse().ok() };
        let (zone, march) =
            (DateTimeParser::new().parse_time_zone(zone).unwrap(), |day| jiff::civil::date(2026, 3, day));
        (1..=31).filter(|day| Day::new(march(*day), &zone, march(10)).unwrap().place(times).is_some()).collect()
    }

    const NEW_YORK: &str = "EST5EDT,M3.2.0,M11.1.0";

    #[test]
    fn a_timed_event_falls_on_the_local_day() {
        let late = |zone| days_of(zone, "2026-03-02T23:30:00Z", "2026-03-03T00:30:00Z", "");
        assert_eq!([late("+00:00"), late("+09:00"), late(NEW_YORK)], [vec![2, 3], vec![3], vec![2]]);
    }

    #[test]
    fn ends_are_exclusive_and_whole_days_are_the_same_everywhere() {
        assert_eq!(days_of("+00:00", "2026-03-02T23:00:00Z", "2026-03-03T00:00:00Z", ""), [2]);
        assert_eq!(days_of("+00:00", "2026-03-03T00:00:00Z", "2026-03-03T00:00:00Z", ""), [3]);
        for zone in ["+14:00", "-12:00"] {
            assert_eq!(days_of(zone, "2026-03-02", "2026-03-04", ""), [2, 3]);
        }
    }

    #[test]
    fn the_day_on_which_clocks_go_forward_has_23_hours() {
        assert_eq!(days_of(NEW_YORK, "2026-03-09T04:30:00Z", "", ""), [9]);
        assert_eq!(days_of(NEW_YORK, "2026-03-08T04:30:00Z", "", ""), [7]);
    }

    #[test]
    fn an_overdue_task_comes_back_today_only() {
        assert_eq!(days_of(NEW_YORK, "", "", "2026-03-04"), [4, 10]);
        assert_eq!(days_of(NEW_YORK, "", "", "2026-03-12T02:00:00Z"), [11]);
    }
}
