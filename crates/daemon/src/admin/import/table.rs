//! An export's rows, from JSON, JSON Lines or CSV. The content decides which, not the file's name.

use lanyard_protocol::{ApiError, ApiResult, ErrorCode, MAX_IMPORT_ROWS};
use lanyard_providers::oauth::field;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::row::PROVIDER_COLUMNS;

/// Room for a row whose tokens have the greatest length, in hex.
const MAX_ROW_BYTES: usize = 1 << 20;
/// A title, a comment or Excel's `sep=` may stand above the header.
const MOST_LINES_ABOVE_HEADER: usize = 10;
/// How databases write "no value" in text.
const NULLS: [&str; 5] = ["", "NULL", "null", "\\N", "undefined"];

pub(super) struct Record {
    pub line: u64,
    /// An object, or why the row is not one.
    pub cells: Result<Value, String>,
}

/// Finds the line numbers of ever later places in a text.
struct Lines<'a> {
    text: &'a str,
    counted_to: usize,
    line: u64,
}

impl Lines<'_> {
    fn of(&mut self, part: &str) -> u64 {
        let offset = part.as_ptr().addr() - self.text.as_ptr().addr();
        self.line += self.text[self.counted_to..offset].matches('\n').count() as u64;
        self.counted_to = offset;
        self.line
    }
}

pub(super) fn read(text: &str) -> ApiResult<Vec<Record>> {
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches(['\u{1a}', '\0'])
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    let text = zeroize::Zeroizing::new(text);
    if text.trim().is_empty() {
        return Err(ApiError::invalid("The file is empty. Export it again."));
    }
    let records = if text.trim_start().starts_with(['[', '{']) { read_json(&text)? } else { read_csv(&text)? };
    if records.is_empty() {
        return Err(ApiError::invalid("The file has no rows. Export it again."));
    }
    Ok(records)
}

fn bounded<T>(rows: impl Iterator<Item = T>) -> ApiResult<Vec<T>> {
    let rows: Vec<T> = rows.take(MAX_IMPORT_ROWS + 1).collect();
    if rows.len() > MAX_IMPORT_ROWS {
        return Err(ApiError::new(ErrorCode::TooLarge, format!("The file has over {MAX_IMPORT_ROWS} rows. Split it.")));
    }
    Ok(rows)
}

fn read_json(text: &str) -> ApiResult<Vec<Record>> {
    let values = bounded(serde_json::Deserializer::from_str(text).into_iter::<&RawValue>())?;
    let rows: Vec<&str> = match values.into_iter().collect::<Result<Vec<_>, _>>() {
        Ok(values) => bounded(values.into_iter().flat_map(rows_in))?,
        // In JSON Lines one broken line is one bad row.
        Err(_)
            if text.lines().any(|line| line.starts_with('{') && line.trim_end().ends_with('}'))
                && !text.trim_start().starts_with('[') =>
        {
            bounded(text.lines().filter(|line| !line.trim().is_empty()))?
        }
        Err(error) => {
            return Err(ApiError::invalid(format!(
                "The file is not valid JSON: {error}. Mend it, or export it again."
            )));
        }
    };
    let mut lines = Lines { text, counted_to: 0, line: 1 };
    Ok(rows.into_iter().map(|row| Record { line: lines.of(row), cells: parse_row(row) }).collect())
}

/// The rows of a list, of an object that wraps one list as `{"rows": [...]}` does, or the row itself.
fn rows_in(value: &RawValue) -> Vec<&str> {
    fn list(value: &RawValue) -> Option<Vec<&str>> {
        Some(serde_json::from_str::<Vec<&RawValue>>(value.get()).ok()?.into_iter().map(RawValue::get).collect())
    }
    let names_provider = |row: &str| parse_row(row).is_ok_and(|cells| field(&cells, PROVIDER_COLUMNS).is_some());
    let wrapped = || {
        let members: std::collections::BTreeMap<String, &RawValue> = serde_json::from_str(value.get()).ok()?;
        let mut lists =
            members.into_values().filter_map(list).filter(|rows| rows.iter().take(10).any(|row| names_provider(row)));
        lists.next().filter(|_| lists.next().is_none() && !names_provider(value.get()))
    };
    list(value).or_else(wrapped).unwrap_or_else(|| vec![value.get()])
}

fn parse_row(row: &str) -> Result<Value, String> {
    if row.len() > MAX_ROW_BYTES {
        return Err(format!("it is over the limit of {} MiB", MAX_ROW_BYTES >> 20));
    }
    match serde_json::from_str(row.trim().trim_end_matches(',')) {
        Ok(Value::Object(cells)) => Ok(cells.into()),
        Ok(_) => Err("it is not a JSON object".into()),
        Err(error) => Err(format!("it is not valid JSON, at column {}", error.column())),
    }
}

fn csv_reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes())
}

fn read_csv(text: &str) -> ApiResult<Vec<Record>> {
    let mut lines = Lines { text, counted_to: 0, line: 1 };
    let header_in = |line: &str, delimiter| {
        let names = csv_reader(line, delimiter).into_records().next()?.ok()?;
        let named: Value = names.iter().map(|name| (name, true)).collect();
        (names.len() > 1 && field(&named, PROVIDER_COLUMNS).is_some()).then_some(names)
    };
    let candidates = text
        .split_inclusive('\n')
        .filter(|line| !line.trim().is_empty())
        .take(MOST_LINES_ABOVE_HEADER)
        .filter(|line| line.len() <= MAX_ROW_BYTES);
    let found = candidates
        .into_iter()
        .find_map(|line| b",;\t|".iter().find_map(|delimiter| Some((line, *delimiter, header_in(line, *delimiter)?))));
    let Some((header_line, delimiter, names)) = found else {
        return Err(ApiError::invalid(format!(
            "The file is not JSON, JSON Lines, or CSV with a header that has a provider column. Export it as one of those; \
             a header must be within the first {MOST_LINES_ABOVE_HEADER} lines."
        )));
    };

    lines.of(header_line);
    let body = &text[lines.counted_to + header_line.len()..];
    let rows =
        csv_reader(body, delimiter).into_records().flatten().filter(|cells| cells.iter().any(|cell| !cell.is_empty()));
    let record = |cells: csv::StringRecord| {
        // The reader's position is before any blank lines that it skipped.
        let start = body
            .get(cells.position().map_or(0, |position| position.byte() as usize)..)
            .unwrap_or(body)
            .trim_start_matches('\n');
        let cells = if cells.len() < names.len() || cells.iter().skip(names.len()).any(|cell| !cell.is_empty()) {
            Err(format!(
                "it has {} cells, and the header has {}; look for a missing quote or a cut-off file",
                cells.len(),
                names.len()
            ))
        } else {
            let present = names.iter().zip(&cells).filter(|(_, cell)| !NULLS.contains(cell));
            Ok(present.map(|(name, cell)| (name.to_owned(), cell.into())).collect::<Map<_, _>>().into())
        };
        Record { line: lines.of(start), cells }
    };
    bounded(rows.map(record))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde_json::json;

    use super::*;

    fn lines_and_soundness(text: &str) -> Vec<(u64, bool)> {
        read(text).unwrap().iter().map(|record| (record.line, record.cells.is_ok())).collect()
    }

    #[test]
    fn a_bad_row_is_found_by_its_line_and_spoils_no_other() {
        assert_eq!(
            lines_and_soundness("{\"provider\":\"a\"}\n\n{\"provider\":\n{\"provider\":\"b\"}"),
            [(1, true), (3, false), (4, true)]
        );
        assert_eq!(lines_and_soundness("[\n {\"provider\":\"a\"},\n 7\n]"), [(2, true), (3, false)]);
        assert_eq!(
            lines_and_soundness("sep=;\r\nprovider;token\r\na;\"1\r\n2\"\r\n\r\nb\r\n;\r\n"),
            [(3, true), (6, false)]
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn every_format_gives_the_same_rows(token in "t[!-~é,;\t\"]{0,20}t", delimiter in prop::sample::select(&b",;\t"[..])) {
            let row = json!({"provider": "acme", "access_token": token});
            let mut csv = csv::WriterBuilder::new().delimiter(delimiter).terminator(csv::Terminator::CRLF).from_writer(Vec::new());
            for cells in [["provider", "access_token"], ["acme", &token], ["acme", &token]] {
                csv.write_record(cells).unwrap();
            }
            let csv = String::from_utf8(csv.into_inner().unwrap()).unwrap();
            for text in [csv, format!("{row}\n{row}\n"), format!("{:#}", json!([row, row])), json!({"rows": [row, row], "count": 2}).to_string()] {
                let rows: Vec<Value> = read(&text).unwrap().into_iter().map(|record| record.cells.unwrap()).collect();
                prop_assert_eq!(&rows, &[row.clone(), row.clone()], "{}", text);
            }
        }

        #[test]
        fn any_text_is_read_or_refused(start in "(provider,a\n|\\[|\\{)?", rest in "[\\[\\]{}\",:;\r\né a]{0,40}") {
            if let Ok(records) = read(&format!("{start}{rest}")) {
                prop_assert!(records.is_sorted_by_key(|record| record.line) && !records.is_empty());
            }
        }
    }
}
