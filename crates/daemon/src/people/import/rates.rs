//! A row's hourly rate: its amount, for how long, and in which currency.

use std::collections::HashMap;

use lanyard_protocol::pay::{Pay, Period, Rate, letters};

use super::amount::Written;
use super::columns::{Columns, Field};
use super::pay_heading::PayHeading;
use super::sheet::{Problem, Row, Sheet};
use crate::people::currency::{currency_in, is_like_dollar};

/// How people and programs say that they do not know the pay.
const UNKNOWN: [&str; 9] = ["", "na", "nan", "null", "none", "unknown", "tbd", "tbc", "hidden"];
/// In cents of a currency like the dollar.
const PLAUSIBLE: std::ops::RangeInclusive<u64> = 500..=100_000;
/// Above this, a "Salary" that is paid monthly may well be the year's.
const MOST_BY_FREQUENCY: u64 = 15_000;
/// How many times more or less than the file's median is odd in any currency.
const ODD_FACTOR: u64 = 20;

pub(super) struct Rates<'a> {
    columns: &'a Columns,
    hours_per_year: u16,
    currency: &'a str,
    /// Each pay column's decimal mark, where its cells agree on one.
    marks: HashMap<usize, char>,
    pub assumes_currency: bool,
}

impl<'a> Rates<'a> {
    pub(super) fn new(Sheet { columns, rows, .. }: &'a Sheet, hours_per_year: u16, currency: &'a str) -> Self {
        let mark_of = |(_, index): &(_, usize)| {
            let mut proven = rows.iter().filter_map(|row| Written::read(row.cell(*index)).ok()?.decimal_mark());
            proven.next().filter(|first| proven.all(|mark| mark == *first)).map(|mark| (*index, mark))
        };
        let marks = columns.pay.iter().filter_map(mark_of).collect();
        Self { columns, hours_per_year, currency, marks, assumes_currency: false }
    }

    pub(super) fn of(&mut self, row: &Row) -> Result<Option<Rate>, Problem> {
        let mut found: Option<(Rate, usize)> = None;
        for (heading, index) in &self.columns.pay {
            let Some(rate) = self.rate_in(row, heading, *index).map_err(|problem| (*index, problem.to_owned()))? else {
                continue;
            };
            let (first, other) = found.get_or_insert((rate.clone(), *index));
            if first.cents.abs_diff(rate.cents) > 1 || first.currency != rate.currency {
                let other = self.columns.label(*other);
                return Err((
                    *index,
                    format!("it comes to another hourly rate than column {other}; clear one of the two"),
                ));
            }
        }
        Ok(found.map(|(rate, _)| rate))
    }

    fn cell<'r>(&self, row: &'r Row, field: Field) -> Option<&'r str> {
        Some(row.cell(self.columns.index(field)?))
            .filter(|cell| !UNKNOWN.contains(&letters(cell).as_str()) || currency_in(cell, "").is_some())
    }

    fn rate_in(&mut self, row: &Row, heading: &PayHeading, index: usize) -> Result<Option<Rate>, &'static str> {
        if UNKNOWN.contains(&letters(row.cell(index)).as_str()) {
            return Ok(None);
        }
        let written = Written::read(row.cell(index))?.scaled(heading.scale);
        // Exports put 0 for pay that is hidden, or does not apply.
        if written.is_zero() {
            return Ok(None);
        }
        let (period, is_by_frequency) = match (written.period, heading.period) {
            (Some(own), Some(headed)) if own != headed => {
                return Err("its period is not the one that its heading names");
            }
            (Some(period), _) | (_, Some(period)) => (period, false),
            (None, None) => self.period_of(row, heading)?,
        };
        let amount = written.amount(self.marks.get(&index).copied(), !matches!(period, Period::Hour | Period::Day))?;
        let currency = self.currency_of(row, heading, index, &written.currency)?;
        self.assumes_currency |= currency.is_none();
        let pay = Pay { amount, period, currency };
        let rate = pay.hourly(self.hours_per_year, self.currency).ok_or("it comes to over a million an hour")?;
        if is_by_frequency && is_like_dollar(&rate.currency) && rate.cents > MOST_BY_FREQUENCY {
            return Err(
                "it could be a year's pay or one payment; head this column Annual salary, or the frequency's column Pay per",
            );
        }
        Ok(Some(rate))
    }

    /// Also whether it is only how often they are paid, which need not be what the amount is for.
    fn period_of(&self, row: &Row, heading: &PayHeading) -> Result<(Period, bool), &'static str> {
        const UNREAD: &str = "its row's pay period is not one such as hour, week, month or year";
        if let Some(unit) = self.cell(row, Field::Unit) {
            return Ok((Period::from_text(unit).ok_or(UNREAD)?, false));
        }
        let kind = self.cell(row, Field::PayType).map(letters).unwrap_or_default();
        if let Some(period) = Period::from_text(&kind).or(kind.contains("hourly").then_some(Period::Hour)) {
            return Ok((period, false));
        }
        match self.cell(row, Field::Frequency).map(Period::from_text) {
            Some(Some(period)) => Ok((period, !matches!(period, Period::Hour | Period::Day | Period::Year))),
            Some(None) => Err(UNREAD),
            None if heading.is_salary() || kind.contains("salar") => Ok((Period::Year, false)),
            None => Err(
                "it does not say for how long; head the column Hourly rate or Annual salary, or give a period under Pay per",
            ),
        }
    }

    fn currency_of(
        &self,
        row: &Row,
        heading: &PayHeading,
        index: usize,
        own: &str,
    ) -> Result<Option<String>, &'static str> {
        let read =
            |word: Option<&str>, usual: &str, fault| word.map(|word| currency_in(word, usual).ok_or(fault)).transpose();
        let of_row = read(
            self.cell(row, Field::Currency),
            self.currency,
            "its row's currency is not known; write a code such as EUR",
        )?;
        let stated = match of_row {
            None => read(
                heading.currency.as_deref(),
                self.currency,
                "its heading's currency is not known; write a code such as EUR",
            )?,
            stated => stated,
        };
        let usual = stated.as_deref().unwrap_or(self.currency);
        let own = read(
            Some(own).filter(|own| !own.is_empty()),
            usual,
            "what stands beside its amount is no known currency; write a code such as EUR",
        )?;
        match (own, stated) {
            (Some(own), Some(stated)) if own != stated => {
                Err("its currency is not the one that its row or heading names")
            }
            // A format is often put on a whole column without thought, so it counts only where nothing else does.
            (None, None) => {
                read(row.sign(index), self.currency, "its format's currency is not known; add a column Currency")
            }
            (own, stated) => Ok(own.or(stated)),
        }
    }
}

/// The rows whose rates look like a slip of the period or of the thousands.
pub(super) fn implausible(rates: &[(u64, &Rate)]) -> Vec<u64> {
    let mut by_currency = HashMap::<&str, Vec<u64>>::new();
    rates.iter().for_each(|(_, rate)| by_currency.entry(&rate.currency).or_default().push(rate.cents));
    by_currency.values_mut().for_each(|all| all.sort_unstable());
    let is_odd = |Rate { cents, currency }: &Rate| {
        if is_like_dollar(currency) {
            return !PLAUSIBLE.contains(cents);
        }
        let all = &by_currency[currency.as_str()];
        let median = all[all.len() / 2];
        *cents < 100 || !(median / ODD_FACTOR..=median * ODD_FACTOR).contains(cents)
    };
    rates.iter().filter(|(_, rate)| is_odd(rate)).map(|(row, _)| *row).collect()
}
