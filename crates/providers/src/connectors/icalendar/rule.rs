//! A recurrence rule (RFC 5545, section 3.3.10), as it is written.

use jiff::civil::{DateTime, Weekday};
use lanyard_protocol::text;

use super::values::Written;

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) enum Frequency {
    Secondly,
    Minutely,
    Hourly,
    #[default]
    Daily,
    Weekly,
    Monthly,
    Yearly,
}

/// Lists are sorted. An empty one allows everything, and a negative number counts from the end.
#[derive(Default)]
pub(super) struct Rule {
    pub frequency: Frequency,
    pub interval: i64,
    pub count: Option<usize>,
    pub until: Option<Written>,
    /// Days after Monday.
    pub week_start: i32,
    pub months: Vec<i32>,
    pub weeks: Vec<i32>,
    pub year_days: Vec<i32>,
    pub month_days: Vec<i32>,
    /// Days after Monday, and which of them in the month or year; 0 for each.
    pub weekdays: Vec<(i32, i32)>,
    pub hours: Vec<i32>,
    pub minutes: Vec<i32>,
    pub seconds: Vec<i32>,
    pub positions: Vec<i32>,
}

pub(super) fn after_monday(weekday: Weekday) -> i32 {
    weekday.to_monday_zero_offset().into()
}

fn weekday(name: &str) -> Option<i32> {
    (0..).zip(["MO", "TU", "WE", "TH", "FR", "SA", "SU"]).find(|(_, known)| *known == name).map(|(day, _)| day)
}

fn number(text: &str, least: i32, most: i32) -> Option<i32> {
    text.parse().ok().filter(|number| (least..=most).contains(number) && (*number != 0 || least == 0))
}

fn list<T: Ord>(text: &str, read: impl Fn(&str) -> Option<T>) -> Option<Vec<T>> {
    let mut list: Vec<T> = text.split(',').filter(|entry| !entry.is_empty()).map(read).collect::<Option<_>>()?;
    list.sort();
    list.dedup();
    Some(list)
}

impl Rule {
    /// The error is the reason for skipping its event.
    pub(super) fn read(text: &str, start: DateTime) -> Result<Self, String> {
        let (mut rule, text) = (Self { interval: 1, ..Self::default() }, text.to_ascii_uppercase());
        let text = text.trim_start_matches("RRULE:").replace([' ', '\\'], "");
        for part in text.split(';').filter(|part| !part.is_empty()) {
            let taken = part.split_once('=').and_then(|(name, value)| rule.take(name, value));
            taken.ok_or_else(|| format!("{} in its rule for repeating cannot be read", text::excerpt(part, 40)))?;
        }
        if !text.split(';').any(|part| part.starts_with("FREQ=") && part.len() > 5) {
            return Err("its rule for repeating has no FREQ".into());
        }
        rule.complete_from(start);
        Ok(rule)
    }

    fn take(&mut self, name: &str, value: &str) -> Option<()> {
        use Frequency::{Daily, Hourly, Minutely, Monthly, Secondly, Weekly, Yearly};
        let numbers = |least, most| list(value, |entry| number(entry, least, most));
        match name {
            _ if value.is_empty() => {}
            "FREQ" => {
                let names = ["SECONDLY", "MINUTELY", "HOURLY", "DAILY", "WEEKLY", "MONTHLY", "YEARLY"];
                let place = names.iter().position(|name| *name == value)?;
                self.frequency = [Secondly, Minutely, Hourly, Daily, Weekly, Monthly, Yearly][place];
            }
            "INTERVAL" => self.interval = number(value, 0, i32::MAX)?.max(1).into(),
            // Some programs write 0 or -1 for no end.
            "COUNT" => self.count = usize::try_from(value.parse::<i64>().ok()?).ok().filter(|count| *count > 0),
            "UNTIL" => self.until = Some(Written::read(value)?),
            "WKST" => self.week_start = weekday(value)?,
            "BYMONTH" => self.months = numbers(1, 12)?,
            "BYWEEKNO" => self.weeks = numbers(-53, 53)?,
            "BYYEARDAY" => self.year_days = numbers(-366, 366)?,
            "BYMONTHDAY" => self.month_days = numbers(-31, 31)?,
            "BYHOUR" => self.hours = numbers(0, 23)?,
            "BYMINUTE" => self.minutes = numbers(0, 59)?,
            "BYSECOND" => self.seconds = list(value, |entry| Some(number(entry, 0, 60)?.min(59)))?,
            "BYSETPOS" => self.positions = numbers(-366, 366)?,
            "BYDAY" => {
                self.weekdays = list(value, |entry| {
                    let (place, name) = entry.split_at_checked(entry.len().checked_sub(2)?)?;
                    Some((weekday(name)?, if place.is_empty() { 0 } else { number(place, -53, 53)? }))
                })?;
            }
            // RFC 7529's other calendars, and its moving of days that a month lacks, would give wrong days.
            "RSCALE" if value == "GREGORIAN" => {}
            "SKIP" if value == "OMIT" => {}
            _ if name.starts_with("X-") => {}
            _ => return None,
        }
        Some(())
    }

    /// What the rule does not say is as in the first occurrence.
    fn complete_from(&mut self, start: DateTime) {
        use Frequency::{Daily, Hourly, Minutely, Monthly, Weekly, Yearly};
        if self.year_days.is_empty() && self.month_days.is_empty() && self.weekdays.is_empty() {
            if self.frequency == Weekly || !self.weeks.is_empty() {
                self.weekdays.push((after_monday(start.weekday()), 0));
            } else if self.frequency >= Monthly {
                self.month_days.push(start.day().into());
                if self.frequency == Yearly && self.months.is_empty() {
                    self.months.push(start.month().into());
                }
            }
        }
        let times = [
            (&mut self.hours, Daily, start.hour()),
            (&mut self.minutes, Hourly, start.minute()),
            (&mut self.seconds, Minutely, start.second()),
        ];
        for (list, from_frequency, own) in times {
            if list.is_empty() && self.frequency >= from_frequency {
                list.push(own.into());
            }
        }
    }
}
