//! A table: its header, and the rows under it.

use csv::StringRecord;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, MAX_PEOPLE_ROWS, text};

use super::amount::Written;
use super::columns::{Columns, Field};

/// Room for a title, notes and blank rows.
pub(super) const MOST_ROWS_ABOVE_HEADER: usize = 30;
/// Cells further right are not read.
pub(super) const MOST_COLUMNS: usize = 200;
/// Enough to tell what a column holds.
const MOST_CELLS_SAMPLED: usize = 200;

/// A column, and what is wrong with its cell.
pub(super) type Problem = (usize, String);

pub(super) struct Row {
    pub number: u64,
    pub cells: StringRecord,
    /// By column, the currency signs that a workbook's formats show.
    pub signs: Vec<(usize, String)>,
    /// Only in such a file can cells slip.
    pub is_delimited: bool,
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

    pub(super) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(str::trim).filter(|cell| !cell.is_empty())
    }

    pub(super) fn sign(&self, index: usize) -> Option<&str> {
        self.signs.iter().find(|(column, _)| *column == index).map(|(_, sign)| sign.as_str())
    }

    /// Cells that have slipped would give someone else's word, or part of a number, as the pay.
    pub(super) fn misfit(&self, width: usize) -> Option<Problem> {
        let extra = (width..self.cells.len()).find(|index| !self.cell(*index).is_empty());
        let stray_quote = self.cells.iter().position(|cell| cell.matches('\n').count() > 1 && cell.contains('@'));
        (stray_quote.map(|index| (index, "it runs over several rows; look for a missing quote".into())))
            .or(extra.map(|index| (index, "it has no heading; put quotes around a cell that holds a comma".into())))
            .filter(|_| self.is_delimited)
    }
}

pub(super) fn too_large(what: &str) -> ApiError {
    ApiError::new(ErrorCode::TooLarge, format!("The file {what}. Split it."))
}

pub(super) fn under_header(rows: impl Iterator<Item = Row>) -> ApiResult<Sheet> {
    let mut rows = rows.filter(|row| row.filled().any(|cell| cell.contains(char::is_alphanumeric)));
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
    // A report repeats its header on each page.
    let mut rows: Vec<Row> = rows.filter(|row| row.cells != header.cells).take(MAX_PEOPLE_ROWS + 1).collect();
    let mut columns = columns.checked(|index| {
        rows.iter().map(|row| row.cell(index)).filter(|cell| !cell.is_empty()).take(MOST_CELLS_SAMPLED).collect()
    });
    if let Some(lacking) = columns.lacks() {
        return Err(ApiError::invalid(format!(
            "The header in row {} has no column {lacking}, since Employee holds numbers. Add or rename one.",
            header.number
        )));
    }
    if let Some(units) = rows.first().filter(|row| holds_units(row, &columns)) {
        columns.pay.iter_mut().for_each(|(heading, index)| heading.note(&text::excerpt(units.cell(*index), 60)));
        warnings.push(format!("Row {} was read as the units of its columns.", units.number));
        rows.remove(0);
    }
    if let Some((one, other)) = columns.doubled {
        return Err(ApiError::invalid(format!(
            "In row {}, columns {} and {} mean the same. Rename or remove one.",
            header.number,
            columns.label(one),
            columns.label(other)
        )));
    }
    match rows.len() {
        0 => Err(ApiError::invalid("The file has a header and nobody under it. Export it again.")),
        count if count > MAX_PEOPLE_ROWS => Err(too_large(&format!("has over {MAX_PEOPLE_ROWS} rows"))),
        _ => Ok(Sheet { columns, rows, warnings }),
    }
}

/// A second row of the header, such as "EUR a month" under "Salary".
fn holds_units(row: &Row, columns: &Columns) -> bool {
    let mut own = [Field::Name, Field::LastName, Field::Email].into_iter().filter_map(|field| columns.index(field));
    let is_remark = |cell: &str| !cell.is_empty() && Written::read(cell).ok().is_none_or(|amount| amount.is_zero());
    own.all(|index| row.cell(index).is_empty()) && columns.pay.iter().any(|(_, index)| is_remark(row.cell(*index)))
}
