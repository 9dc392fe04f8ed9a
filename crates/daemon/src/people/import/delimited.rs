//! The rows of a CSV or TSV file, in any encoding.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, WINDOWS_1252};
use lanyard_protocol::{ApiError, ApiResult, text};

use super::columns::Columns;
use super::sheet::{MOST_COLUMNS, MOST_ROWS_ABOVE_HEADER, Row, Sheet, under_header};

/// Of lines that are not ASCII. More would not change the guess.
const MOST_BYTES_SAMPLED: usize = 64 << 10;

pub(super) fn read(bytes: &[u8], encoding: Option<&str>) -> ApiResult<Sheet> {
    let (text, guess) = match encoding {
        Some(label) => (decode_as(bytes, label)?, None),
        None => detect(bytes),
    };
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    let fit = |delimiter: &u8| {
        rows(text, *delimiter)
            .take(MOST_ROWS_ABOVE_HEADER)
            .map(|row| Columns::find(row.cells.iter().take(MOST_COLUMNS)).count())
            .max()
    };
    let delimiter = b"|\t;,".iter().copied().max_by_key(fit).unwrap_or(b',');
    let mut sheet = under_header(rows(&without_padding(text, delimiter.into()), delimiter))?;
    sheet.warnings.extend(guess.map(|guess| {
        format!("The file is not UTF-8, and was read as {}. If names look wrong, name its encoding.", guess.name())
    }));
    Ok(sheet)
}

fn decode_as<'a>(bytes: &'a [u8], label: &str) -> ApiResult<Cow<'a, str>> {
    let label = text::excerpt(label, 40);
    let standard = match label.to_lowercase().replace(' ', "-").as_str() {
        "cp932" => "shift_jis".to_owned(),
        "cp936" => "gbk".to_owned(),
        "cp949" => "euc-kr".to_owned(),
        "latin-1" => "latin1".to_owned(),
        "macroman" | "mac-roman" => "macintosh".to_owned(),
        other => other.to_owned(),
    };
    let encoding = Encoding::for_label_no_replacement(standard.as_bytes()).ok_or_else(|| {
        ApiError::invalid(format!(
            "\"{label}\" is no known encoding. Name one such as utf-8, windows-1251, shift_jis or gbk."
        ))
    })?;
    match encoding.decode(bytes) {
        (text, _, false) => Ok(text),
        _ => Err(ApiError::invalid(format!(
            "The file is not in {label}. Name another encoding, or none to have it detected."
        ))),
    }
}

/// Also gives the encoding, where that is a guess.
fn detect(bytes: &[u8]) -> (Cow<'_, str>, Option<&'static Encoding>) {
    if !text::is_legacy(bytes) {
        return (text::decode(bytes), None);
    }
    let lines = bytes.split_inclusive(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_ascii());
    let sample: Vec<u8> = lines.flatten().copied().take(MOST_BYTES_SAMPLED).collect();
    let stray: usize = sample.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    let is_mostly_utf8 = stray * 5 <= sample.iter().filter(|byte| !byte.is_ascii()).count();
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, false);
    match detector.guess(None, Utf8Detection::Deny) {
        guess if guess == WINDOWS_1252 || is_mostly_utf8 => (text::decode(bytes), Some(WINDOWS_1252)),
        guess => (guess.decode_without_bom_handling(bytes).0, Some(guess)),
    }
}

/// A quote opens a cell only as its first character, and people type a space after a comma.
fn without_padding(text: &str, delimiter: char) -> String {
    let (mut kept, mut at_start, mut is_quoted, mut is_inside) =
        (String::with_capacity(text.len()), true, false, false);
    for character in text.chars() {
        if at_start && character == ' ' {
            continue;
        }
        is_quoted = if at_start { character == '"' } else { is_quoted };
        is_inside ^= is_quoted && character == '"';
        at_start = !is_inside && (character == delimiter || character == '\n');
        kept.push(character);
    }
    kept
}

fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut number = 0;
    reader.into_records().flatten().map(move |cells| {
        // The reader skips empty lines, which a spreadsheet counts as rows.
        let rest = cells.position().and_then(|position| text.get(position.byte() as usize..)).unwrap_or_default();
        number += 1 + rest.bytes().take_while(|byte| *byte == b'\n').count() as u64;
        Row { number, cells, signs: Vec::new(), is_delimited: true }
    })
}
