//! What the rows of a sheet say, and what is wrong with them.

use std::collections::HashMap;

use lanyard_protocol::pay::{Pay, Period, Rate, currency_code, letters};
use lanyard_protocol::record::PersonFacts;
use lanyard_protocol::{CellProblem, EmploymentStatus};

use super::amount::{Written, currency_in};
use super::columns::{Columns, Field};
use super::sheet::{Row, Sheet};
use crate::input::tidy;
use crate::people::is_email;

/// How people say that they do not know the pay.
const UNKNOWN: [&str; 5] = ["", "na", "unknown", "tbd", "hidden"];

#[derive(Default)]
pub(super) struct Read {
    pub people: Vec<PersonFacts>,
    pub problems: Vec<CellProblem>,
    pub assumes_currency: bool,
}

/// A column, and what is wrong with its cell.
type Problem = (usize, String);

struct Reader<'a> {
    columns: &'a Columns,
    hours_per_year: u16,
    currency: &'a str,
    /// Each pay column's decimal mark, where its cells agree on one.
    marks: HashMap<usize, char>,
    assumes_currency: bool,
}

pub(super) fn read(Sheet { columns, rows, .. }: &Sheet, hours_per_year: u16, currency: &str) -> Read {
    let mark_of = |(_, index): (_, usize)| {
        let mut proven = rows.iter().filter_map(|row| Written::read(row.cell(index)).ok()?.decimal_mark());
        proven.next().filter(|first| proven.all(|mark| mark == *first)).map(|mark| (index, mark))
    };
    let mut reader = Reader {
        columns,
        hours_per_year,
        currency,
        marks: columns.pay().filter_map(mark_of).collect(),
        assumes_currency: false,
    };
    let (mut read, mut first_rows) = (Read::default(), HashMap::new());
    for row in rows {
        let person = reader.person(row).and_then(|person| {
            match *first_rows.entry(person.email.as_ref().map(|email| email.to_lowercase())).or_insert(row.number) {
                first if first == row.number => Ok(person),
                first => Err(vec![(
                    columns.index(Field::Email).unwrap_or(0),
                    format!("row {first} has the same address; keep one of the two"),
                )]),
            }
        });
        match person {
            Ok(person) => read.people.push(person),
            Err(problems) => read.problems.extend(problems.into_iter().map(|(index, problem)| CellProblem {
                row: row.number,
                column: columns.label(index),
                problem,
            })),
        }
    }
    Read { assumes_currency: reader.assumes_currency, ..read }
}

impl Reader<'_> {
    fn text(&self, row: &Row, field: Field) -> Option<String> {
        let cell = row.cell(self.columns.index(field)?);
        // Exports, ours too, put an apostrophe before what would be a formula.
        tidy(
            cell.strip_prefix('\'')
                .filter(|rest| rest.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']))
                .unwrap_or(cell),
        )
    }

    fn problem(&self, field: Field, problem: &str) -> Problem {
        (self.columns.index(field).or(self.columns.index(Field::FirstName)).unwrap_or(0), problem.to_owned())
    }

    fn person(&mut self, row: &Row) -> Result<PersonFacts, Vec<Problem>> {
        if let Some(problem) = row.misfit(self.columns.width()) {
            return Err(vec![problem]);
        }
        let parts = || {
            tidy(&[Field::FirstName, Field::LastName].map(|part| self.text(row, part).unwrap_or_default()).join(" "))
        };
        let name =
            self.text(row, Field::Name).or_else(parts).ok_or_else(|| self.problem(Field::Name, "the name is missing"));
        let email = self
            .text(row, Field::Email)
            .map(|email| email.trim_start_matches("mailto:").to_owned())
            .filter(|email| is_email(email));
        let email = email.ok_or_else(|| self.problem(Field::Email, "it needs one address, like name@example.com"));
        match (name, email, self.status(row), self.rate(row)) {
            (Ok(name), Ok(email), Ok(status), Ok(rate)) => Ok(PersonFacts {
                name,
                email: Some(email),
                role: self.text(row, Field::Role),
                department: self.text(row, Field::Department),
                status,
                rate,
            }),
            (name, email, status, rate) => {
                Err([name.err(), email.err(), status.err(), rate.err()].into_iter().flatten().collect())
            }
        }
    }

    /// Of "Active" and "Part-time" the second says more, and "Inactive" more than either.
    fn status(&self, row: &Row) -> Result<EmploymentStatus, Problem> {
        [Field::Status, Field::Type].into_iter().try_fold(EmploymentStatus::FullTime, |so_far, field| {
            let Some(word) = self.text(row, field) else { return Ok(so_far) };
            Ok(so_far.max(
                EmploymentStatus::from_text(&word)
                    .ok_or_else(|| self.problem(field, "write full-time, part-time, contractor or inactive"))?,
            ))
        })
    }

    fn rate(&mut self, row: &Row) -> Result<Option<Rate>, Problem> {
        let mut found: Option<(Rate, usize)> = None;
        for (period, index) in
            self.columns.pay().filter(|(_, index)| !UNKNOWN.contains(&letters(row.cell(*index)).as_str()))
        {
            let rate = self.rate_in(row, period, index).map_err(|problem| (index, problem.to_owned()))?;
            match &found {
                // Exports fill the column that does not apply with 0.
                Some(_) if rate.cents == 0 => {}
                Some((first, other))
                    if first.cents > 0 && (first.cents.abs_diff(rate.cents) > 1 || first.currency != rate.currency) =>
                {
                    return Err((
                        index,
                        format!(
                            "it comes to another hourly rate than column {}; clear one of the two",
                            self.columns.label(*other)
                        ),
                    ));
                }
                Some((first, _)) if first.cents > 0 => {}
                _ => found = Some((rate, index)),
            }
        }
        Ok(found.map(|(rate, _)| rate))
    }

    fn rate_in(&mut self, row: &Row, period: Option<Period>, index: usize) -> Result<Rate, &'static str> {
        let period = period.or_else(|| Period::from_text(&self.text(row, Field::Unit)?));
        let period = period.ok_or("it does not say for how long; head the column Hourly rate or Annual salary, or give a period under Pay per")?;
        let written = Written::read(row.cell(index))?;
        let amount = written.amount(self.marks.get(&index).copied(), !matches!(period, Period::Hour | Period::Day))?;

        let known = |word: &str, usual: &str| {
            currency_in(word, usual).or_else(|| currency_code(word).filter(|code| code == word))
        };
        let of_row = self
            .text(row, Field::Currency)
            .map(|word| known(&word, self.currency).ok_or("its row's currency is not three letters, such as EUR"))
            .transpose()?;
        let stated = of_row.or_else(|| {
            self.columns.heading(index).split([' ', '(', '/']).find_map(|word| currency_in(word, self.currency))
        });
        let of_cell = Some(written.currency)
            .filter(|word| !word.is_empty())
            .map(|word| known(word, stated.as_deref().unwrap_or(self.currency)));
        let of_cell = of_cell
            .map(|code| code.ok_or("it has more than an amount and a currency; the period belongs in the heading"))
            .transpose()?;
        if of_cell.as_ref().zip(stated.as_ref()).is_some_and(|(one, other)| one != other) {
            return Err("its currency is not the one that its row or heading names");
        }
        let currency = of_cell.or(stated);
        self.assumes_currency |= currency.is_none();
        Pay { amount, period, currency }
            .hourly(self.hours_per_year, self.currency)
            .ok_or("it comes to over a million an hour")
    }
}
