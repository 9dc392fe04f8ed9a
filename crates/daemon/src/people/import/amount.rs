//! Amounts as people write them: "$85,000", "85.000,50 €", "85k". No error quotes one.

use lanyard_protocol::pay::{Amount, Period};

/// A cell, taken apart.
pub(super) struct Written {
    /// Digits, points and commas.
    number: String,
    /// The power of ten of a "k" or an exponent.
    scale: Option<i32>,
    has_exponent: bool,
    pub currency: String,
    pub period: Option<Period>,
}

const NOT_AN_AMOUNT: &str = "it is not an amount; write one like 85,000.00";

/// Keyboards in East Asia type digits and marks at full width.
fn narrow(character: char) -> char {
    match character {
        '！'..='～' => char::from_u32(u32::from(character) - 0xfee0).unwrap_or(character),
        _ => character,
    }
}

/// "28.50/hr" and "85k per year".
fn split_period(cell: &str) -> (&str, Option<Period>) {
    let is_words = |at: &usize| cell[*at..].chars().all(|c| c.is_alphabetic() || " /.-".contains(c));
    let mut cuts = cell.match_indices(['/', ' ']).map(|(at, _)| at).take(8).filter(is_words);
    cuts.find_map(|at| Some((&cell[..at], Some(Period::from_text(&cell[at..])?)))).unwrap_or((cell, None))
}

impl Written {
    pub(super) fn read(cell: &str) -> Result<Self, &'static str> {
        let cell: String = cell.chars().map(narrow).collect();
        let (cell, period) = split_period(&cell);
        let (first, last) = cell
            .find(|c: char| c.is_ascii_digit())
            .zip(cell.rfind(|c: char| c.is_ascii_digit()))
            .ok_or(NOT_AN_AMOUNT)?;
        let (before, after) = (
            cell[..first].trim().trim_start_matches('\''),
            cell[last + 1..].trim_start_matches([',', '.']).trim_start_matches(['-', '–']).trim(),
        );
        if before.contains(['-', '−', '(']) || cell[last + 1..].starts_with('-') {
            return Err("it is negative");
        }
        let short = after.strip_prefix(['k', 'K']).filter(|rest| !rest.starts_with(char::is_alphabetic));
        let after = short.unwrap_or(after).trim();
        let (digits, exponent) = match cell[first..=last].split_once(['e', 'E']) {
            Some((digits, exponent)) => (digits, Some(i32::from(exponent.parse::<i8>().map_err(|_| NOT_AN_AMOUNT)?))),
            None => (&cell[first..=last], None),
        };
        let number: String = digits.chars().filter(|c| !c.is_whitespace() && !matches!(c, '\'' | '’')).collect();
        let is_plain = number.bytes().all(|byte| byte.is_ascii_digit() || b".,".contains(&byte))
            && !matches!(before, "." | "," | "$.")
            && (short.is_none() || exponent.is_none());
        // "$ 50 CAD" is in Canadian dollars.
        let currency = if after.is_empty() { before } else { after }.to_owned();
        if is_plain && before.chars().count() <= 4 {
            Ok(Self {
                number,
                scale: exponent.or(short.map(|_| 3)),
                has_exponent: exponent.is_some(),
                currency,
                period,
            })
        } else {
            Err(NOT_AN_AMOUNT)
        }
    }

    pub(super) fn is_zero(&self) -> bool {
        !self.number.contains(|digit| matches!(digit, '1'..='9'))
    }

    /// For a column in thousands, where "104" and "104k" mean the same.
    pub(super) fn scaled(self, places: Option<i32>) -> Self {
        let scale =
            if self.has_exponent { self.scale.map(|own| own + places.unwrap_or(0)) } else { self.scale.or(places) };
        Self { scale, ..self }
    }

    /// The decimal mark that this cell proves its column to use.
    pub(super) fn decimal_mark(&self) -> Option<char> {
        let at = self.number.rfind(['.', ','])?;
        let (mark, other) = if self.number[at..].starts_with('.') { ('.', ',') } else { (',', '.') };
        if self.number[..at].contains(mark) {
            return Some(other);
        }
        let could_group = self.number.len() - at == 4 && at <= 3 && !self.number.starts_with('0');
        (!could_group || self.has_exponent || self.number.contains(other)).then_some(mark)
    }

    /// "85,000" alone has two readings. `column_mark` decides, or else that the sum `is_large`.
    pub(super) fn amount(&self, column_mark: Option<char>, is_large: bool) -> Result<Amount, &'static str> {
        const AMBIGUOUS: &str = "its mark could separate thousands or decimals; write it with two decimals";
        let mark = match (self.decimal_mark(), self.number.chars().find(|c| matches!(c, '.' | ','))) {
            (Some(mark), _) => mark,
            (None, None) => '.',
            (None, Some(only)) if is_large && self.scale.is_none() && column_mark != Some(only) => {
                if only == '.' {
                    ','
                } else {
                    '.'
                }
            }
            (None, Some(_)) => column_mark.filter(|_| !is_large || self.scale.is_some()).ok_or(AMBIGUOUS)?,
        };
        let (whole, fraction) = self.number.split_once(mark).unwrap_or((&self.number, ""));
        let groups: Vec<&str> = whole.split(['.', ',']).collect();
        // India groups by twos before the last three.
        let is_grouped = groups.len() == 1
            || (groups[groups.len() - 1].len() == 3
                && groups[0].len() <= 3
                && groups[1..].iter().all(|group| matches!(group.len(), 2 | 3)));
        let amount = Amount::parse(&format!("{}.{fraction}", groups.concat())).filter(|_| is_grouped);
        amount.and_then(|amount| amount.shifted(self.scale.unwrap_or(0))).ok_or(NOT_AN_AMOUNT)
    }
}

#[cfg(test)]
mod tests {
    use lanyard_protocol::pay::Pay;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn cents(cell: &str, column_mark: Option<char>, is_large: bool) -> Result<u64, &'static str> {
        let amount = Written::read(cell)?.amount(column_mark, is_large)?;
        Pay { amount, period: Period::Hour, currency: None }
            .hourly(2080, "USD")
            .map(|rate| rate.cents)
            .ok_or("too large")
    }

    #[test]
    fn a_salary_reads_alike_in_every_style() {
        for cell in [
            "85000",
            "$85,000",
            "85.000 €",
            "85 000,00",
            "85\u{a0}000",
            "CHF 85'000.-",
            "85.000,-",
            "85k",
            "8.5E+04",
            "8,500e4",
            "850000E-1",
            "８５，０００",
            "85k per year",
            "USD 85,000.00",
            "85000.000",
        ] {
            assert_eq!(cents(cell, None, true), Ok(8_500_000), "{cell}");
        }
        assert_eq!(cents("8,50,000", None, true), Ok(85_000_000));
        assert_eq!(cents("85.5K", None, true), Ok(8_550_000));
    }

    #[test]
    fn what_has_two_readings_or_none_is_refused() {
        assert!(cents("1,250", None, false).unwrap_err().contains("thousands or decimals"));
        assert_eq!([cents("1,250", Some(','), false), cents("1,250", Some('.'), false)], [Ok(125), Ok(125_000)]);
        assert!(cents("85.000", Some('.'), true).is_err());
        for cell in ["-5", "(5)", "5-", "50-60", "1,2,3", "8E+99", "1.234.56", "tbd", ".5", "about 50"] {
            assert!(cents(cell, None, false).is_err(), "{cell}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn two_decimals_are_never_misread(amount in 0..100_000_000u64, marks in prop::sample::select(&[",.", ".,", " ,", "'.", "_.", "_,"][..]), is_large: bool) {
            let (group, mark) = (marks[..1].replace('_', ""), &marks[1..]);
            let (thousands, units) = (amount / 100_000, amount / 100 % 1000);
            let whole = if thousands > 0 { format!("{thousands}{group}{units:03}") } else { units.to_string() };
            prop_assert_eq!(cents(&format!("{whole}{mark}{:02}", amount % 100), None, is_large), Ok(amount));
        }

        #[test]
        fn any_cell_is_read_or_refused(cell in "[0-9.,kKeE/h €$é-]{0,12}") {
            prop_assert!(cents(&cell, None, true).is_err() || cell.contains(|c: char| c.is_ascii_digit()));
        }
    }
}
