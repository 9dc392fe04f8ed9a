//! Amounts as people write them: "$85,000", "85.000,50 €", "85k". No error quotes one.

use lanyard_protocol::pay::Amount;

const SYMBOLS: [(&str, &str); 13] = [
    ("US$", "USD"),
    ("CA$", "CAD"),
    ("C$", "CAD"),
    ("AU$", "AUD"),
    ("A$", "AUD"),
    ("NZ$", "NZD"),
    ("R$", "BRL"),
    ("€", "EUR"),
    ("£", "GBP"),
    ("₹", "INR"),
    ("₩", "KRW"),
    ("₪", "ILS"),
    ("zł", "PLN"),
];
/// A sign that several currencies share means the usual one if it is among them, and else the first.
const SHARED_SIGNS: [(&str, &str); 3] =
    [("$", "USD CAD AUD NZD SGD HKD MXN"), ("¥", "JPY CNY"), ("kr", "SEK NOK DKK ISK")];
/// Any three letters would do for a cell, but in a heading they could be "pay" or "per".
const CODES: &str =
    "AED ARS AUD BRL CAD CHF CNY CZK DKK EUR GBP HKD HUF ILS INR ISK JPY KRW MXN NOK NZD PLN RON SEK SGD TRY USD ZAR";

/// The currency that a word stands for.
pub(super) fn currency_in(word: &str, usual: &str) -> Option<String> {
    let word = word.trim_matches(['(', ')', '[', ']', '.', ',']);
    let shared = || {
        SHARED_SIGNS
            .iter()
            .find(|(sign, _)| *sign == word)
            .map(|(_, codes)| codes.split(' ').find(|code| *code == usual).unwrap_or(&codes[..3]))
    };
    let named = SYMBOLS.iter().find(|(sign, _)| *sign == word).map(|(_, code)| *code).or_else(shared);
    named.or_else(|| CODES.split(' ').find(|code| code.eq_ignore_ascii_case(word))).map(str::to_owned)
}

/// A cell, taken apart.
pub(super) struct Written<'a> {
    /// Digits, points and commas.
    number: String,
    in_thousands: bool,
    pub currency: &'a str,
}

const NOT_AN_AMOUNT: &str = "it is not an amount; write one like 85,000.00";

impl<'a> Written<'a> {
    pub(super) fn read(cell: &'a str) -> Result<Self, &'static str> {
        let (first, last) = cell
            .find(|c: char| c.is_ascii_digit())
            .zip(cell.rfind(|c: char| c.is_ascii_digit()))
            .ok_or(NOT_AN_AMOUNT)?;
        let (before, after) = (
            cell[..first].trim(),
            cell[last + 1..].trim_start_matches([',', '.']).trim_start_matches(['-', '–']).trim(),
        );
        if before.contains(['-', '−', '(']) || cell[last + 1..].starts_with('-') {
            return Err("it is negative");
        }
        let short = after.strip_prefix(['k', 'K']).filter(|rest| !rest.starts_with(char::is_alphabetic));
        let after = short.unwrap_or(after).trim();
        let number: String =
            cell[first..=last].chars().filter(|c| !c.is_whitespace() && !matches!(c, '\'' | '’')).collect();
        let is_plain = number.bytes().all(|byte| byte.is_ascii_digit() || b".,".contains(&byte))
            && !matches!(before, "." | "," | "$.");
        // "$ 50 CAD" is in Canadian dollars.
        let currency = if after.is_empty() { before } else { after };
        if is_plain && before.chars().count() <= 4 {
            Ok(Self { number, in_thousands: short.is_some(), currency })
        } else {
            Err(NOT_AN_AMOUNT)
        }
    }

    /// The decimal mark that this cell proves its column to use.
    pub(super) fn decimal_mark(&self) -> Option<char> {
        let at = self.number.rfind(['.', ','])?;
        let (mark, other) = if self.number[at..].starts_with('.') { ('.', ',') } else { (',', '.') };
        if self.number[..at].contains(mark) {
            return Some(other);
        }
        let could_group = self.number.len() - at == 4 && at <= 3 && !self.number.starts_with('0');
        (!could_group || self.number.contains(other)).then_some(mark)
    }

    /// "85,000" alone has two readings. `column_mark` decides, or else that the sum `is_large`.
    pub(super) fn amount(&self, column_mark: Option<char>, is_large: bool) -> Result<Amount, &'static str> {
        const AMBIGUOUS: &str = "its mark could separate thousands or decimals; write it with two decimals";
        let mark = match (self.decimal_mark(), self.number.chars().find(|c| matches!(c, '.' | ','))) {
            (Some(mark), _) => mark,
            (None, None) => '.',
            (None, Some(only)) if is_large && !self.in_thousands && column_mark != Some(only) => {
                if only == '.' {
                    ','
                } else {
                    '.'
                }
            }
            (None, Some(_)) => column_mark.filter(|_| !is_large).ok_or(AMBIGUOUS)?,
        };
        let (whole, fraction) = self.number.split_once(mark).unwrap_or((&self.number, ""));
        let groups: Vec<&str> = whole.split(['.', ',']).collect();
        // India groups by twos before the last three.
        let is_grouped = groups.len() == 1
            || (groups[groups.len() - 1].len() == 3
                && groups[0].len() <= 3
                && groups[1..].iter().all(|group| matches!(group.len(), 2 | 3)));
        let shifted = if self.in_thousands { format!("{fraction:0<3}") } else { fraction.to_owned() };
        let (moved, fraction) = shifted.split_at(if self.in_thousands { 3 } else { 0 });
        Amount::parse(&format!("{}{moved}.{fraction}", groups.concat())).filter(|_| is_grouped).ok_or(NOT_AN_AMOUNT)
    }
}

#[cfg(test)]
mod tests {
    use lanyard_protocol::pay::{Pay, Period};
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
        for cell in ["-5", "(5)", "5-", "50-60", "1,2,3", "8.5E+04", "1.234.56", "tbd", ".5", "about 50"] {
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
        fn any_cell_is_read_or_refused(cell in "[0-9.,kK €$é-]{0,12}") {
            prop_assert!(cents(&cell, None, true).is_err() || cell.contains(|c: char| c.is_ascii_digit()));
        }
    }
}
