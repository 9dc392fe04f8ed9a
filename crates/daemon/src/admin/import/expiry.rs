//! Moments as exports write them. An error is the end of a sentence about a column.

use std::ops::Range;

use jiff::Timestamp;
use jiff::fmt::rfc2822::DateTimeParser;
use serde_json::Value;

pub(super) const COLUMNS: [&str; 4] =
    ["expires_at", "access_token_expires_at", "token_expires_at", "refresh_token_expires_at"];

/// Spreadsheets count days from 1900; these are the years 1982 to 2119.
const DAY_NUMBERS: Range<f64> = 30_000.0..80_000.0;
/// What `String(date)` gives in JavaScript, before the zone's name.
const JAVASCRIPT: &str = "%a %b %d %Y %H:%M:%S GMT%z";

/// The same moment as a token reply would state it.
pub(super) fn standard(value: &Value) -> Result<Value, &'static str> {
    // MongoDB's exports wrap a time in an object or two.
    let value = value.get("$date").unwrap_or(value);
    let value = value.get("$numberLong").unwrap_or(value);
    let text = value.as_str().map_or_else(|| value.to_string(), |text| text.trim().to_owned());
    if text.parse().is_ok_and(|number| DAY_NUMBERS.contains(&number)) {
        return Err("is a spreadsheet's day number; import the file as it was exported");
    }
    let spelled_out = Timestamp::strptime(JAVASCRIPT, text.split(" (").next().unwrap_or_default())
        .or_else(|_| DateTimeParser::new().parse_timestamp(&text));
    match (spelled_out, text.split_once(['/', '.', '-'])) {
        (Ok(moment), _) => Ok(moment.to_string().into()),
        (_, Some((year, _))) if year.len() == 4 => Ok(text.replace('/', "-").into()),
        (_, Some((day_or_month, _))) if day_or_month.len() <= 2 && text.parse::<f64>().is_err() => {
            Err("could start with the day or the month; write the year first, as in 2031-03-01T10:00:00Z")
        }
        _ => Ok(value.clone()),
    }
}
