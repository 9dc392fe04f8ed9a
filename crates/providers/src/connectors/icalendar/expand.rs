//! The wall-clock times that a rule gives. The work depends on the span that is asked for, and not on the rule's
//! age or on whether it ever matches. Only a rule with a count is followed from its start.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

use super::rule::{Frequency, Rule, after_monday};
use super::values::days;

/// A step is a day or a time that is looked at. An everyday rule takes about a thousand.
const MOST_STEPS: usize = 1_000_000;
const MOST_STEPS_OF_A_FILE: usize = 20 * MOST_STEPS;

/// What is left for the rules of one file.
pub(super) struct Budget {
    file: usize,
    series: usize,
}

impl Budget {
    pub(super) fn new() -> Self {
        Self { file: MOST_STEPS_OF_A_FILE, series: MOST_STEPS }
    }

    pub(super) fn begin_series(&mut self) {
        self.series = MOST_STEPS;
    }

    pub(super) fn spend(&mut self, steps: usize) -> Result<(), String> {
        let left = self.file.checked_sub(steps).zip(self.series.checked_sub(steps));
        (self.file, self.series) = left.ok_or("its rule for repeating takes too many steps to work out")?;
        Ok(())
    }
}

fn allows(list: &[i32], value: i32) -> bool {
    list.is_empty() || list.binary_search(&value).is_ok()
}

/// For a list whose negative numbers count from the last of `all`.
fn allows_either_way(list: &[i32], place: i32, all: i32) -> bool {
    allows(list, place) || allows(list, place - all - 1)
}

fn month_number(day: Date) -> i64 {
    i64::from(day.year()) * 12 + i64::from(day.month()) - 1
}

fn days_between(from: Date, to: Date) -> i64 {
    to.duration_since(from).as_hours() / 24
}

impl Rule {
    /// Visits the times within `span` in order, for as long as `visit` says true. `until` is left to the caller, who
    /// knows the zone.
    pub(super) fn expand(
        &self,
        start: DateTime,
        span: RangeInclusive<DateTime>,
        budget: &mut Budget,
        mut visit: impl FnMut(DateTime) -> bool,
    ) -> Result<(), String> {
        let (from, to) = (start.max(*span.start()), *span.end());
        let (mut left, mut times_by_phase) = (self.count.unwrap_or(usize::MAX), HashMap::new());
        let first = if self.count.is_some() { 0 } else { self.period_of(start.date(), from.date()) };
        let periods = (first..).map_while(|number| self.period(start.date(), number));
        for (first_day, length) in periods.take_while(|(day, _)| from <= to && *day <= to.date()) {
            let days = self.days_from(first_day, length, budget)?;
            let Some(phase) = days.first().map(|day| self.phase(start, *day)) else { continue };
            let times = match times_by_phase.get(&phase) {
                Some(times) => times,
                None => &*times_by_phase.entry(phase).or_insert(self.times(phase, budget)?),
            };
            for (day, mut times) in self.pick(&days, times, budget)? {
                let before = |times: &[i32], limit: DateTime| {
                    let seconds = limit.duration_since(day.into()).as_secs();
                    times.partition_point(|time| i64::from(*time) < seconds)
                };
                times = &times[before(times, start)..];
                times = &times[..times.len().min(left)];
                left -= times.len();
                for time in &times[before(times, from)..] {
                    budget.spend(1)?;
                    let time = DateTime::from(day).saturating_add(SignedDuration::from_secs((*time).into()));
                    if time > to || !visit(time) {
                        return Ok(());
                    }
                }
                if left == 0 {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn place_in_week(&self, day: Date) -> i64 {
        (after_monday(day.weekday()) - self.week_start).rem_euclid(7).into()
    }

    /// The number of the last period that has begun by `day`. For a rule that repeats within a day, each day is one.
    fn period_of(&self, start: Date, day: Date) -> i64 {
        match self.frequency {
            Frequency::Yearly => i64::from(day.year() - start.year()) / self.interval,
            Frequency::Monthly => (month_number(day) - month_number(start)) / self.interval,
            Frequency::Weekly => (days_between(start, day) + self.place_in_week(start)) / 7 / self.interval,
            Frequency::Daily => days_between(start, day) / self.interval,
            _ => days_between(start, day),
        }
    }

    /// Its first day, and how many it has.
    fn period(&self, start: Date, number: i64) -> Option<(Date, i16)> {
        let (steps, later) = (number * self.interval, |count| start.checked_add(days(count)).ok());
        let first_of = |month: i64| Date::new((month / 12).try_into().ok()?, (month % 12) as i8 + 1, 1).ok();
        match self.frequency {
            Frequency::Yearly => first_of((i64::from(start.year()) + steps) * 12).map(|day| (day, day.days_in_year())),
            Frequency::Monthly => first_of(month_number(start) + steps).map(|day| (day, day.days_in_month().into())),
            Frequency::Weekly => Some((later(steps * 7 - self.place_in_week(start))?, 7)),
            Frequency::Daily => Some((later(steps)?, 1)),
            _ => Some((later(number)?, 1)),
        }
    }

    fn days_from(&self, first: Date, mut left: i16, budget: &mut Budget) -> Result<Vec<Date>, String> {
        let (mut found, mut next) = (Vec::new(), Some(first));
        while let Some(mut day) = next.filter(|_| left > 0) {
            budget.spend(1)?;
            if !allows(&self.months, day.month().into()) {
                left -= i16::from(day.days_in_month() - day.day());
                day = day.last_of_month();
            } else if self.allows_day(day) {
                found.push(day);
            }
            (next, left) = (day.tomorrow().ok(), left - 1);
        }
        Ok(found)
    }

    fn allows_day(&self, day: Date) -> bool {
        let in_month = (i32::from(day.day()), i32::from(day.days_in_month()));
        let in_year = |day: Date| (i32::from(day.day_of_year()), i32::from(day.days_in_year()));
        // Which of its kind of weekday it is, from the start and from the end.
        let nth = |(place, all): (i32, i32)| [(place - 1) / 7 + 1, -((all - place) / 7 + 1)];
        let is_weekday = || {
            let is_by_year = self.frequency == Frequency::Yearly && self.months.is_empty();
            let (weekday, places) =
                (after_monday(day.weekday()), nth(if is_by_year { in_year(day) } else { in_month }));
            let fits = |place| place == 0 || self.frequency < Frequency::Monthly || places.contains(&place);
            self.weekdays.iter().any(|(wanted, place)| *wanted == weekday && fits(*place))
        };
        // A week belongs to the year that has its fourth day.
        let is_in_week = || {
            let fourth = day.saturating_add(days(3 - self.place_in_week(day)));
            nth(in_year(fourth)).into_iter().any(|week| allows(&self.weeks, week))
        };
        allows_either_way(&self.month_days, in_month.0, in_month.1)
            && (self.year_days.is_empty() || allows_either_way(&self.year_days, in_year(day).0, in_year(day).1))
            && (self.weekdays.is_empty() || is_weekday())
            && (self.weeks.is_empty() || is_in_week())
    }

    /// The seconds in the unit by which it repeats within a day.
    fn unit(&self) -> Option<i64> {
        [1, 60, 3600].get(self.frequency as usize).copied()
    }

    /// How many units into this day the first repeat falls.
    fn phase(&self, start: DateTime, day: Date) -> i64 {
        let since_midnight = start.duration_since(day.into()).as_secs();
        self.unit().map_or(0, |unit| since_midnight.div_euclid(unit).rem_euclid(self.interval))
    }

    /// A day's times, in seconds after midnight.
    fn times(&self, phase: i64, budget: &mut Budget) -> Result<Vec<i32>, String> {
        let (unit, mut times) = (self.unit().unwrap_or(86_400), Vec::new());
        for begin in (phase * unit..86_400).step_by((self.interval * unit).min(86_400) as usize) {
            // A list of something shorter than the unit multiplies the times, and any other filters them.
            let choices = |list: &[i32], size: i64| match (begin / size % 60) as i32 {
                _ if size < unit => list.to_vec(),
                own => allows(list, own).then_some(own).into_iter().collect(),
            };
            let [hours, minutes, seconds] =
                [choices(&self.hours, 3600), choices(&self.minutes, 60), choices(&self.seconds, 1)];
            budget.spend((hours.len() * minutes.len() * seconds.len()).max(1))?;
            let minutes = hours.iter().flat_map(|hour| minutes.iter().map(move |minute| hour * 60 + minute));
            let all: Vec<i32> =
                minutes.flat_map(|minute| seconds.iter().map(move |second| minute * 60 + second)).collect();
            match self.unit().filter(|_| !self.positions.is_empty()) {
                Some(_) => times.extend(self.places(all.len(), budget)?.into_iter().map(|place| all[place])),
                None => times.extend(all),
            }
        }
        Ok(times)
    }

    /// The indexes that `BYSETPOS` keeps of so many.
    fn places(&self, all: usize, budget: &mut Budget) -> Result<Vec<usize>, String> {
        budget.spend(self.positions.len())?;
        let index = |place: &i32| if *place > 0 { Some(*place as usize - 1) } else { all.checked_sub(-place as usize) };
        let mut places: Vec<usize> = self.positions.iter().filter_map(index).filter(|index| *index < all).collect();
        places.sort();
        places.dedup();
        Ok(places)
    }

    fn pick<'a>(&self, days: &[Date], times: &'a [i32], budget: &mut Budget) -> Result<Vec<(Date, &'a [i32])>, String> {
        if self.positions.is_empty() || self.unit().is_some() {
            return Ok(days.iter().map(|day| (*day, times)).collect());
        }
        let at = |place: usize| (days[place / times.len()], std::slice::from_ref(&times[place % times.len()]));
        Ok(self.places(days.len() * times.len(), budget)?.into_iter().map(at).collect())
    }
}
