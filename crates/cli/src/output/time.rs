//! Times as people say them.

use jiff::Timestamp;

const MINUTE: u64 = 60;
const HOUR: u64 = 60 * MINUTE;
const DAY: u64 = 24 * HOUR;

/// "3 min ago", "in 2 days".
pub fn relative(time: Timestamp) -> String {
    phrase(time.duration_since(Timestamp::now()).as_secs())
}

pub fn relative_or(time: Option<Timestamp>, otherwise: &str) -> String {
    time.map_or_else(|| otherwise.to_owned(), relative)
}

fn phrase(seconds_ahead: i64) -> String {
    let seconds = seconds_ahead.unsigned_abs();
    // A unit takes over at one and a half, which rounds to 2, so its name is always plural.
    let units = [(365 * DAY, "years"), (30 * DAY, "months"), (DAY, "days"), (HOUR, "hours"), (MINUTE, "min")];
    let (size, unit) = units.into_iter().find(|(size, _)| seconds >= size + size / 2).unwrap_or((1, "s"));
    let count = (seconds + size / 2) / size;
    match seconds_ahead {
        -4..=0 => "just now".to_owned(),
        1.. => format!("in {count} {unit}"),
        _ => format!("{count} {unit} ago"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_span_gets_the_nearest_round_figure() {
        for (seconds, expected) in [
            (-2, "just now"),
            (59, "in 59 s"),
            (-89, "89 s ago"),
            (-90, "2 min ago"),
            (3599, "in 60 min"),
            (8 * 3600 - 1, "in 8 hours"),
            (-3 * 86_400, "3 days ago"),
            (180 * 86_400, "in 6 months"),
            (-800 * 86_400, "2 years ago"),
        ] {
            assert_eq!(phrase(seconds), expected);
        }
    }
}
