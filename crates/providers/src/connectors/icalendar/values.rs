//! Dates, times and lengths as they are written (RFC 5545, section 3.3).

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time};
use jiff::tz::Offset;

/// Programs write the end of the year 9999 for "never", which is past the last instant that can be stored.
pub(super) const LAST_DAY: Date = Date::constant(9999, 1, 1);

#[derive(Clone, Copy)]
pub(super) enum Written {
    Day(Date),
    /// Its zone is named elsewhere, or nowhere.
    Local(DateTime),
    Fixed(DateTime, Offset),
}

/// A number from these places of a text that has only digits there.
fn digits<T: std::str::FromStr>(text: &str, places: std::ops::Range<usize>) -> Option<T> {
    text.get(places).filter(|part| part.bytes().all(|byte| byte.is_ascii_digit()))?.parse().ok()
}

impl Written {
    /// Also takes ISO 8601's longer forms, which home-made feeds use.
    pub(super) fn read(text: &str) -> Option<Self> {
        // Outlook may close the quotes around a zone's name only after the time.
        let text = text.trim_end_matches('"');
        let (day, time) = text.split_once(['T', 't', ' ']).unwrap_or((text.trim_end_matches('Z'), ""));
        let day = Some(day.replace('-', "")).filter(|day| day.len() == 8)?;
        let day = Date::new(digits(&day, 0..4)?, digits(&day, 4..6)?, digits(&day, 6..8)?).ok()?.min(LAST_DAY);
        if time.is_empty() {
            return Some(Self::Day(day));
        }
        let (clock, zone) = time.split_at(time.find(['Z', 'z', '+', '-']).unwrap_or(time.len()));
        let clock = Some(clock.split('.').next()?.replace(':', "")).filter(|clock| [4, 6].contains(&clock.len()))?;
        let second: i8 = if clock.len() == 6 { digits(&clock, 4..6)? } else { 0 };
        let local = match (digits(&clock, 0..2)?, digits(&clock, 2..4)?, second) {
            (24, 0, 0) => day.tomorrow().ok()?.into(),
            // A leap second.
            (hour, minute, 60) => day.to_datetime(Time::new(hour, minute, 59, 0).ok()?),
            (hour, minute, second) => day.to_datetime(Time::new(hour, minute, second, 0).ok()?),
        };
        match zone {
            "" => Some(Self::Local(local)),
            "Z" | "z" => Some(Self::Fixed(local, Offset::UTC)),
            zone => Some(Self::Fixed(local, offset(zone)?)),
        }
    }

    pub(super) fn local(self) -> DateTime {
        match self {
            Self::Day(day) => day.into(),
            Self::Local(local) | Self::Fixed(local, _) => local,
        }
    }
}

/// Such as `+0530`.
pub(super) fn offset(text: &str) -> Option<Offset> {
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let text = text.trim_start_matches(['+', '-']).replace(':', "");
    let part = |at: usize| if text.len() == at && at > 0 { Some(0) } else { digits::<i32>(&text, at..at + 2) };
    let seconds = if text.len() > 4 { part(4)? } else { 0 };
    Offset::from_seconds(sign * (part(0)? * 3600 + part(2)? * 60 + seconds)).ok()
}

/// Days follow the wall clock over a change to summer time, and the rest does not.
#[derive(Clone, Copy, Default)]
pub(super) struct Length {
    pub days: i64,
    pub exact: SignedDuration,
}

impl Length {
    /// Such as `P1DT2H`. A negative one is no length.
    pub(super) fn read(text: &str) -> Option<Self> {
        let units = text.trim_start_matches(['+', '-']).strip_prefix(['P', 'p'])?.to_ascii_uppercase();
        let (mut days, mut seconds, mut is_time) = (0, 0, false);
        for part in units.split_inclusive(|character: char| !character.is_ascii_digit()) {
            if part == "T" {
                is_time = true;
                continue;
            }
            let count = i64::from(digits::<u32>(part, 0..part.len() - 1)?);
            let (total, each) = match part.chars().last()? {
                'W' => (&mut days, 7),
                'D' => (&mut days, 1),
                'H' => (&mut seconds, 3600),
                'M' if is_time => (&mut seconds, 60),
                'S' => (&mut seconds, 1),
                _ => return None,
            };
            *total = Some(*total + count * each).filter(|total| *total < 1 << 40)?;
        }
        let length = Self { days, exact: SignedDuration::from_secs(seconds) };
        Some(if text.starts_with('-') { Self::default() } else { length })
    }

    pub(super) fn roughly(self) -> SignedDuration {
        days(self.days) + self.exact
    }
}

pub(super) fn days(count: i64) -> SignedDuration {
    SignedDuration::from_secs(count.saturating_mul(86_400))
}
