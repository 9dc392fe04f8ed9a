//! What the rows of a sheet say, and what is wrong with them.

use std::collections::HashMap;

use lanyard_protocol::pay::{Rate, letters};
use lanyard_protocol::record::PersonFacts;
use lanyard_protocol::{CellProblem, EmploymentStatus};
use unicode_normalization::UnicodeNormalization;

use super::columns::{Columns, Field};
use super::rates::{Rates, implausible};
use super::sheet::{Problem, Row, Sheet};
use crate::input::tidy;
use crate::people::is_email;

/// They say that someone works here, and not on which terms.
const AT_WORK: &str = "active employed current enabled admin administrator member owner user guest invited pending \
    leave onleave sabbatical probation probationary notice onboarding hired";
const SUMS: &str = "total totals subtotal sum average count headcount summe gesamt итого всего 合計 合计";
const MOST_ROWS_NAMED: usize = 10;

/// What a row says of someone. What it leaves blank stays as it is.
pub(super) struct Entry {
    row: u64,
    name: String,
    pub email: String,
    role: Option<String>,
    department: Option<String>,
    status: Status,
    rate: Option<Rate>,
}

/// Of two, the later one says more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Unsaid,
    AtWork,
    Is(EmploymentStatus),
}

impl Entry {
    pub(super) fn over(self, before: Option<&PersonFacts>) -> PersonFacts {
        let status = match (self.status, before.map(|before| before.status)) {
            (Status::Is(status), _) => status,
            (Status::AtWork, Some(EmploymentStatus::Inactive)) | (_, None) => EmploymentStatus::FullTime,
            (_, Some(status)) => status,
        };
        PersonFacts {
            name: self.name,
            email: Some(self.email),
            role: self.role.or_else(|| before?.role.clone()),
            department: self.department.or_else(|| before?.department.clone()),
            status,
            rate: self.rate.or_else(|| before?.rate.clone()),
        }
    }
}

#[derive(Default)]
pub(super) struct Read {
    pub entries: Vec<Entry>,
    pub problems: Vec<CellProblem>,
    pub warnings: Vec<String>,
    pub assumes_currency: bool,
}

struct Reader<'a> {
    columns: &'a Columns,
    rates: Rates<'a>,
    odd_statuses: Vec<u64>,
}

/// "row 4", or "rows 4, 9 and 12 more".
fn named(rows: &[u64]) -> Option<String> {
    let list = rows.iter().take(MOST_ROWS_NAMED).map(u64::to_string).collect::<Vec<_>>().join(", ");
    Some(match rows.len() {
        0 => return None,
        1 => format!("row {list}"),
        2..=MOST_ROWS_NAMED => format!("rows {list}"),
        count => format!("rows {list} and {} more", count - MOST_ROWS_NAMED),
    })
}

pub(super) fn read(sheet: &Sheet, hours_per_year: u16, currency: &str) -> Read {
    let columns = &sheet.columns;
    let mut reader = Reader { columns, rates: Rates::new(sheet, hours_per_year, currency), odd_statuses: Vec::new() };
    let (mut read, mut first_rows, mut left_out) = (Read::default(), HashMap::new(), Vec::new());
    for row in &sheet.rows {
        if reader.is_nobody(row) {
            left_out.push(row.number);
            continue;
        }
        let entry = reader.entry(row).and_then(|entry| {
            match *first_rows.entry(entry.email.to_lowercase()).or_insert(row.number) {
                first if first == row.number => Ok(entry),
                first => Err(vec![
                    reader.problem(Field::Email, &format!("row {first} has the same address; keep one of the two")),
                ]),
            }
        });
        match entry {
            Ok(entry) => read.entries.push(entry),
            Err(problems) => read.problems.extend(problems.into_iter().map(|(index, problem)| CellProblem {
                row: row.number,
                column: columns.label(index),
                problem,
            })),
        }
    }
    let rates: Vec<_> = read.entries.iter().filter_map(|entry| Some((entry.row, entry.rate.as_ref()?))).collect();
    let warnings = [
        named(&implausible(&rates)).map(|rows| format!("The hourly rate is implausible in {rows}. Check the amount, its period and its currency.")),
        named(&reader.odd_statuses).map(|rows| format!("The status is not understood in {rows}, and counts as blank. Write full-time, part-time, contractor or inactive.")),
        named(&left_out).map(|rows| format!("Left out as a total or a note, with no email address: {rows}.")),
    ];
    Read { warnings: warnings.into_iter().flatten().collect(), assumes_currency: reader.rates.assumes_currency, ..read }
}

fn is_among(word: &str, words: &str) -> bool {
    let word = letters(word);
    words.split(' ').any(|known| known == word)
}

impl Reader<'_> {
    fn text(&self, row: &Row, field: Field) -> Option<String> {
        let cell = row.cell(self.columns.index(field)?);
        // Exports, ours too, put an apostrophe before what would be a formula.
        let cell = cell
            .strip_prefix('\'')
            .filter(|rest| rest.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']))
            .unwrap_or(cell);
        let text = if cell.is_ascii() { tidy(cell) } else { tidy(&cell.nfc().collect::<String>()) };
        text.filter(|text| !["-", "–", "—", "N/A", "n/a", "#N/A", "NULL"].contains(&text.as_str()))
    }

    fn problem(&self, field: Field, problem: &str) -> Problem {
        (self.columns.index(field).or(self.columns.index(Field::FirstName)).unwrap_or(0), problem.to_owned())
    }

    /// A total, a group's title or a footnote.
    fn is_nobody(&self, row: &Row) -> bool {
        if row.filled().any(|cell| cell.contains('@')) {
            return false;
        }
        let Some(label) = row.filled().find(|cell| cell.contains(char::is_alphabetic)) else { return true };
        let mut words = label.split_whitespace();
        let is_sum = words.next().into_iter().chain(words.next_back()).any(|word| is_among(word, SUMS));
        // A merged cell may repeat its text.
        is_sum || (self.columns.width() > 2 && row.filled().all(|cell| cell == label))
    }

    fn name(&self, row: &Row) -> Option<String> {
        let [whole, first, last] = [Field::Name, Field::FirstName, Field::LastName].map(|part| self.text(row, part));
        match (whole, last) {
            // Beside Surname alone, Name is the first name.
            (Some(name), Some(last))
                if !self.columns.has(Field::FirstName) && !name.to_lowercase().contains(&last.to_lowercase()) =>
            {
                tidy(&format!("{name} {last}"))
            }
            (Some(name), _) => Some(name),
            (None, last) => tidy(&[first, last].map(Option::unwrap_or_default).join(" ")),
        }
    }

    /// Also from a link, or from "Ada <ada@example.com>".
    fn email(&self, row: &Row) -> Option<String> {
        let cell = self.text(row, Field::Email)?.replace(['\u{200b}', '\u{feff}'], "");
        let bracketed = cell.strip_suffix('>').and_then(|rest| rest.split_once('<')).map(|(_, address)| address);
        Some(bracketed.unwrap_or(&cell).trim_start_matches("mailto:").to_owned()).filter(|email| is_email(email))
    }

    fn entry(&mut self, row: &Row) -> Result<Entry, Vec<Problem>> {
        if let Some(problem) = row.misfit(self.columns.width()) {
            return Err(vec![problem]);
        }
        let name = self.name(row).ok_or_else(|| self.problem(Field::Name, "the name is missing"));
        let email =
            self.email(row).ok_or_else(|| self.problem(Field::Email, "it needs one address, like name@example.com"));
        match (name, email, self.rates.of(row)) {
            (Ok(name), Ok(email), Ok(rate)) => Ok(Entry {
                row: row.number,
                name,
                email,
                role: self.text(row, Field::Role),
                department: self.text(row, Field::Department),
                status: self.status(row, Field::Status).max(self.status(row, Field::Type)),
                rate,
            }),
            (name, email, rate) => Err([name.err(), email.err(), rate.err()].into_iter().flatten().collect()),
        }
    }

    fn status(&mut self, row: &Row, field: Field) -> Status {
        let Some(text) = self.text(row, field) else { return Status::Unsaid };
        match EmploymentStatus::from_text(&text).filter(|_| !is_among(&text, AT_WORK)) {
            Some(status) => Status::Is(status),
            None if text.split([' ', '-', '_']).any(|word| is_among(word, AT_WORK))
                && !text.split([' ', '-']).any(|word| is_among(word, "no not non")) =>
            {
                Status::AtWork
            }
            None => {
                if self.odd_statuses.last() != Some(&row.number) {
                    self.odd_statuses.push(row.number);
                }
                Status::Unsaid
            }
        }
    }
}
