//! The occurrences of one event, with its exceptions.

use std::collections::{BTreeMap, HashSet};
use std::ops::RangeInclusive;

use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::Moment;

use super::event::{Event, Time, read_length};
use super::expand::Budget;
use super::rule::Rule;
use super::values::{Length, days};
use super::zones::{Zone, Zones};
use crate::connectors::calendar::Window;

/// Enough for a daily event with the longest history.
pub(super) const MOST_OF_A_SERIES: usize = 5_000;
/// More than any change to summer time.
const MARGIN: SignedDuration = SignedDuration::from_hours(3);

pub(super) struct Slot {
    /// When the series would have it.
    pub stamp: String,
    /// The exception that describes it, by that one's place in the series.
    pub exception: Option<Timestamp>,
    pub starts: Moment,
    pub ends: Moment,
}

/// By their place in the series.
pub(super) type Slots = BTreeMap<Timestamp, Slot>;
pub(super) type Exceptions<'a> = BTreeMap<Timestamp, Event<'a>>;

pub(super) struct Series<'a> {
    /// Missing where someone is invited to single occurrences.
    main: Option<&'a Event<'a>>,
    exceptions: &'a Exceptions<'a>,
    /// The exceptions that go on, and how far each moves the clock.
    onwards: BTreeMap<Timestamp, SignedDuration>,
    rules: Vec<Rule>,
    excluding_rules: Vec<Rule>,
    added: Vec<(Time, Option<Length>)>,
    excluded: HashSet<Timestamp>,
    excluded_days: HashSet<Date>,
}

impl<'a> Series<'a> {
    pub(super) fn read(
        main: Option<&'a Event<'a>>,
        exceptions: &'a Exceptions<'a>,
        zones: &mut Zones,
        budget: &mut Budget,
    ) -> Result<Self, String> {
        let (onwards, rules, excluding_rules, added, excluded, excluded_days) = Default::default();
        let mut series = Self { main, exceptions, onwards, rules, excluding_rules, added, excluded, excluded_days };
        let Some(Event { component, start, .. }) = main else { return Ok(series) };
        let rules =
            |name| component.all(name).map(|rule| Rule::read(rule.value, start.local)).collect::<Result<_, _>>();
        (series.rules, series.excluding_rules) = (rules("RRULE")?, rules("EXRULE")?);
        for (dates, text) in component.all("EXDATE").flat_map(|dates| dates.list().map(move |text| (dates, text))) {
            budget.spend(1)?;
            match Time::read(text, &dates, Some(start), zones)? {
                time if time.zone.is_some() && start.zone.is_some() => series.excluded.insert(time.instant()),
                time => series.excluded_days.insert(time.local.date()),
            };
        }
        for (dates, text) in component.all("RDATE").flat_map(|dates| dates.list().map(move |text| (dates, text))) {
            budget.spend(1)?;
            let (text, end) = text.split_once('/').map_or((text, None), |(text, end)| (text, Some(end)));
            let time = start.of_same_kind(Time::read(text, &dates, Some(start), zones)?);
            let length = end.map(|end| match end.contains('P') {
                true => read_length(end),
                false => Ok(time.length_to(&Time::read(end, &dates, Some(start), zones)?)),
            });
            series.added.push((time, length.transpose()?));
        }
        // A rule that ends before it begins has no first occurrence either.
        if series.rules.is_empty() || series.rules.iter().any(|rule| last_of(rule, start) >= start.local) {
            series.added.push((start.clone(), None));
        }
        for (place, event) in exceptions.iter().filter(|(_, event)| event.is_onwards) {
            let from = event.replaces.as_ref().map_or(start.local, |time| start.clock_at(time));
            series.onwards.insert(*place, start.clock_at(&event.start).duration_since(from));
        }
        Ok(series)
    }

    /// It stops at one more than [`MOST_OF_A_SERIES`].
    pub(super) fn within(&self, window: Window, budget: &mut Budget) -> Result<Slots, String> {
        let mut slots = Slots::new();
        let mut add = |place: Timestamp, slot: Option<Slot>| {
            if let Some(slot) = slot.filter(|slot| window.holds(slot.starts, slot.ends)) {
                slots.entry(place).or_insert(slot);
            }
            slots.len() <= MOST_OF_A_SERIES
        };
        for (place, event) in self.exceptions {
            let Some(replaced) = event.replaces.as_ref().filter(|time| !self.is_excluded(time)) else { continue };
            let (starts, ends) = (event.start.moment(), event.start.end_after(self.length_of(Some(*place))));
            add(*place, Some(Slot { stamp: replaced.stamp(), exception: Some(*place), starts, ends }));
        }
        let Some(Event { start, .. }) = self.main else { return Ok(slots) };
        let (spans, mut ruled_out) = (self.spans(start, window), HashSet::new());
        let mut follow = |rules: &[Rule], visit: &mut dyn FnMut(Time) -> bool| {
            for (rule, span) in rules.iter().flat_map(|rule| spans.iter().map(move |span| (rule, span))) {
                budget.spend(1)?;
                let span = *span.start()..=last_of(rule, start).min(*span.end());
                rule.expand(start.local, span, budget, |local| visit(start.at(local)))?;
            }
            Ok::<_, String>(())
        };
        follow(&self.excluding_rules, &mut |time| {
            ruled_out.insert(time.instant());
            true
        })?;
        let mut offer = |time: &Time, length| {
            let place = time.instant();
            add(place, self.slot(start, time, length).filter(|_| !ruled_out.contains(&place)))
        };
        if self.added.iter().all(|(time, length)| offer(time, *length)) {
            follow(&self.rules, &mut |time| offer(&time, None))?;
        }
        Ok(slots)
    }

    /// Where to look for what ends up in the window: one span, and another after each exception that goes on.
    fn spans(&self, start: &Time, window: Window) -> Vec<RangeInclusive<DateTime>> {
        let clock = |instant| start.zone.clone().unwrap_or(Zone::fixed(Offset::UTC)).local(instant);
        let stretches = self.onwards.iter().map(|(place, shift)| (Some(*place), *shift));
        let ends = self.onwards.keys().map(|place| clock(*place).saturating_add(MARGIN)).chain([DateTime::MAX]);
        let span = |((place, shift), end): ((Option<Timestamp>, SignedDuration), DateTime)| {
            let length = self.length_of(place).roughly() + days(start.zone.is_none().into());
            let from = clock(window.start).saturating_sub(shift + length + MARGIN);
            let begin = place.map_or(DateTime::MIN, |place| clock(place).saturating_sub(MARGIN));
            from.max(begin)..=clock(window.end).saturating_sub(shift - MARGIN).min(end)
        };
        [(None, SignedDuration::ZERO)].into_iter().chain(stretches).zip(ends).map(span).collect()
    }

    fn length_of(&self, exception: Option<Timestamp>) -> Length {
        let own = exception.map(|place| &self.exceptions[&place]);
        let is_alike = |main: &&Event| own.is_none_or(|own| own.start.zone.is_some() == main.start.zone.is_some());
        own.and_then(|own| own.length).or(self.main.filter(is_alike).and_then(|main| main.length)).unwrap_or_default()
    }

    fn is_excluded(&self, time: &Time) -> bool {
        let day = || self.main.map_or(time.local, |main| main.start.clock_at(time)).date();
        self.excluded.contains(&time.instant())
            || (!self.excluded_days.is_empty() && self.excluded_days.contains(&day()))
    }

    /// `None` where it is excluded, or has an exception of its own.
    fn slot(&self, start: &Time, time: &Time, length: Option<Length>) -> Option<Slot> {
        let place = time.instant();
        if self.is_excluded(time) || self.exceptions.contains_key(&place) {
            return None;
        }
        let onwards = self.onwards.range(..place).next_back();
        let moved = onwards.map_or(time.clone(), |(place, shift)| {
            let (local, changed) = (start.clock_at(time).saturating_add(*shift), &self.exceptions[place].start);
            if changed.zone.is_some() == start.zone.is_some() { start.at(local) } else { changed.at(local) }
        });
        let exception = onwards.map(|(place, _)| *place);
        let ends = moved.end_after(length.unwrap_or(self.length_of(exception)));
        Some(Slot { stamp: time.stamp(), exception, starts: moved.moment(), ends })
    }
}

fn last_of(rule: &Rule, start: &Time) -> DateTime {
    let Some(until) = rule.until else { return DateTime::MAX };
    start.zone.as_ref().map_or(until.local().date().at(23, 59, 59, 0), |zone| zone.last_allowed(until))
}
