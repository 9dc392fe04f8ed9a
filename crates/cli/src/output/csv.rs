//! CSV that is safe to open in a spreadsheet.

use std::borrow::Cow;

use super::raw;
use crate::failure::{Failure, Outcome};
use lanyard_protocol::text::one_line;

/// A leading apostrophe makes a spreadsheet take the cell for text.
fn inert(cell: &str) -> Cow<'_, str> {
    if cell.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) {
        format!("'{cell}").into()
    } else {
        cell.into()
    }
}

pub fn print_rows<Row: IntoIterator<Item: AsRef<str>>>(rows: impl IntoIterator<Item = Row>) -> Outcome {
    // All are quoted, or a spreadsheet that splits at semicolons could find a formula after one.
    let mut writer = csv::WriterBuilder::new().quote_style(csv::QuoteStyle::Always).from_writer(Vec::new());
    for row in rows {
        let cells = row.into_iter().map(|cell| inert(&one_line(cell.as_ref())).into_owned());
        writer.write_record(cells).map_err(|error| Failure::other(error.to_string()))?;
    }
    raw(writer.into_inner().map_err(|error| Failure::other(error.to_string()))?)
}
