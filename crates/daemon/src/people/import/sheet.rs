//! The header and rows of a CSV, TSV or xlsx file. Its content decides which, not its name.

use std::io;
use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, Xlsx};
use csv::StringRecord;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, MAX_PEOPLE_ROWS, text};

use super::columns::Columns;

/// Room for a title, notes and blank rows.
const MOST_ROWS_ABOVE_HEADER: usize = 30;
/// Cells further right are not read.
const MOST_COLUMNS: usize = 200;
const MAX_UNPACKED_BYTES: u64 = 200 << 20;
const MAX_CELL_BYTES: usize = 1_000;

pub(super) struct Row {
    pub number: u64,
    cells: StringRecord,
    /// Only in such a file can cells slip.
    is_delimited: bool,
}

pub(super) struct Sheet {
    pub columns: Columns,
    pub rows: Vec<Row>,
    pub warnings: Vec<String>,
}

impl Row {
    pub(super) fn cell(&self, index: usize) -> &str {
        self.cells.get(index).unwrap_or_default().trim()
    }

    /// Cells that have slipped would give someone else's word, or part of a number, as the pay.
    pub(super) fn misfit(&self, width: usize) -> Option<(usize, String)> {
        let extra = (width..self.cells.len()).find(|index| !self.cell(*index).is_empty());
        let stray_quote = self.cells.iter().position(|cell| cell.matches('\n').count() > 1 && cell.contains('@'));
        (stray_quote.map(|index| (index, "it runs over several rows; look for a missing quote".into())))
            .or(extra.map(|index| (index, "it has no heading; put quotes around a cell that holds a comma".into())))
            .filter(|_| self.is_delimited)
    }
}

fn too_large(what: &str) -> ApiError {
    ApiError::new(ErrorCode::TooLarge, format!("The file {what}. Split it."))
}

pub(super) fn read(bytes: &[u8]) -> ApiResult<Sheet> {
    if bytes.starts_with(b"PK\x03\x04") {
        return read_workbook(bytes);
    }
    if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(ApiError::invalid(
            "This is an old .xls file, or a workbook with a password. Save it as .xlsx without one, or as CSV.",
        ));
    }
    let text = text::decode(bytes).replace("\r\n", "\n").replace('\r', "\n");
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    let fit = |delimiter: &u8| {
        delimited(text, *delimiter)
            .take(MOST_ROWS_ABOVE_HEADER)
            .map(|row| Columns::find(row.cells.iter().take(MOST_COLUMNS)).count())
            .max()
    };
    let mut sheet = under_header(delimited(text, b"|\t;,".iter().copied().max_by_key(fit).unwrap_or(b',')))?;
    if text::is_legacy(bytes) {
        sheet.warnings.push(
            "The file is not UTF-8, and was read as Windows-1252. If names look wrong, save it as CSV UTF-8 or xlsx."
                .into(),
        );
    }
    Ok(sheet)
}

fn delimited(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut number = 0;
    reader.into_records().flatten().map(move |cells| {
        // The reader skips empty lines, which a spreadsheet counts as rows.
        let rest = cells.position().and_then(|position| text.get(position.byte() as usize..)).unwrap_or_default();
        number += 1 + rest.bytes().take_while(|byte| *byte == b'\n').count() as u64;
        Row { number, cells, is_delimited: true }
    })
}

fn under_header(rows: impl Iterator<Item = Row>) -> ApiResult<Sheet> {
    let mut rows = rows.filter(|row| row.cells.iter().any(|cell| !cell.trim().is_empty()));
    let mut warnings = Vec::new();
    let mut nearest: Option<(Columns, u64)> = None;
    let (columns, header) = loop {
        let Some(row) = rows.next().filter(|row| row.number <= MOST_ROWS_ABOVE_HEADER as u64) else {
            let fault = match nearest.as_ref().and_then(|(columns, number)| Some((columns.lacks()?, number))) {
                Some((lacking, number)) => format!("The header in row {number} has no column {lacking}. Add or rename one."),
                None => "No header was found. The file needs a row of headings with at least Name and Email, as CSV, TSV or xlsx.".into(),
            };
            return Err(ApiError::invalid(format!(
                "{fault} Headings are looked for in the first {MOST_ROWS_ABOVE_HEADER} rows and {MOST_COLUMNS} columns."
            )));
        };
        let columns = Columns::find(row.cells.iter().take(MOST_COLUMNS));
        if columns.lacks().is_none() {
            break (columns, row);
        } else if columns.count() > nearest.as_ref().map_or(0, |(nearest, _)| nearest.count()) {
            nearest = Some((columns, row.number));
        }
    };
    if header.cells.iter().skip(MOST_COLUMNS).any(|heading| !heading.trim().is_empty()) {
        warnings.push(format!("The file is over the limit of {MOST_COLUMNS} columns, so the later ones are not read."));
    }
    if let Some((one, other)) = columns.doubled {
        return Err(ApiError::invalid(format!(
            "In row {}, columns {} and {} mean the same. Rename or remove one.",
            header.number,
            columns.label(one),
            columns.label(other)
        )));
    }
    // A report repeats its header on each page.
    let rows: Vec<Row> = rows.filter(|row| row.cells != header.cells).take(MAX_PEOPLE_ROWS + 1).collect();
    match rows.len() {
        0 => Err(ApiError::invalid("The file has a header and nobody under it. Export it again.")),
        count if count > MAX_PEOPLE_ROWS => Err(too_large(&format!("has over {MAX_PEOPLE_ROWS} rows"))),
        _ => Ok(Sheet { columns, rows, warnings }),
    }
}

fn damaged<E>(_: E) -> ApiError {
    ApiError::invalid("The workbook is damaged, or is not xlsx. Save it again as .xlsx or CSV.")
}

/// The first sheet that has a header.
fn read_workbook(bytes: &[u8]) -> ApiResult<Sheet> {
    // The sizes that an archive states can lie.
    let (mut archive, mut room) = (zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?, MAX_UNPACKED_BYTES);
    for index in 0..archive.len() {
        let unpacked = io::copy(&mut archive.by_index(index).map_err(damaged)?.take(room + 1), &mut io::sink())
            .map_err(damaged)?;
        room = room
            .checked_sub(unpacked)
            .ok_or_else(|| too_large(&format!("unpacks to over {} MiB", MAX_UNPACKED_BYTES >> 20)))?;
    }
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let (names, mut refusal) = (workbook.sheet_names(), None);
    for name in &names {
        match under_header(worksheet(&mut workbook, name)?.into_iter()) {
            Ok(mut sheet) => {
                sheet.warnings.extend(
                    (names.len() > 1).then(|| format!("Only the sheet \"{}\" was read.", text::excerpt(name, 40))),
                );
                return Ok(sheet);
            }
            Err(error) => refusal = refusal.filter(|_| error.message.starts_with("No header")).or(Some(error)),
        }
    }
    Err(refusal.unwrap_or_else(|| damaged(())))
}

fn worksheet(workbook: &mut Xlsx<Cursor<&[u8]>>, name: &str) -> ApiResult<Vec<Row>> {
    let Ok(mut cells) = workbook.worksheet_cells_reader(name) else { return Ok(Vec::new()) };
    let (mut rows, mut room) = (Vec::<Row>::new(), MAX_UNPACKED_BYTES as usize);
    while let Some(cell) =
        cells.next_cell().map_err(damaged)?.filter(|_| rows.len() <= MAX_PEOPLE_ROWS + MOST_ROWS_ABOVE_HEADER)
    {
        let (number, column) = (u64::from(cell.get_position().0) + 1, cell.get_position().1 as usize);
        // One cell past the limit is kept, to show that there are more.
        let column = column.min(MOST_COLUMNS);
        let value = match cell.get_value() {
            DataRef::Empty => continue,
            // Excel keeps 15 digits. Six decimals drop a float's noise, and leave no doubt about the mark.
            DataRef::Float(number) if number.fract() != 0.0 => format!("{number:.6}"),
            other => calamine::Data::from(other.clone()).to_string(),
        };
        if rows.last().is_none_or(|row| row.number != number) {
            rows.push(Row { number, cells: StringRecord::new(), is_delimited: false });
        }
        if let Some(row) = rows.last_mut().filter(|row| row.cells.len() <= column) {
            let value = &value[..value.floor_char_boundary(MAX_CELL_BYTES)];
            // One shared string can fill any number of cells.
            room = room
                .checked_sub(value.len() + 8 * (column + 1 - row.cells.len()))
                .ok_or_else(|| too_large("holds too much text"))?;
            (row.cells.len()..column).for_each(|_| row.cells.push_field(""));
            row.cells.push_field(value);
        }
    }
    Ok(rows)
}
