//! Pay in exact arithmetic. Nothing here is a float, and each result is rounded once, half up.

use std::fmt;

/// A million an hour. More is a mistake, and the bound keeps every product within 128 bits.
pub const MAX_HOURLY_CENTS: u64 = 100_000_000;
const MOST_DIGITS: usize = 24;

/// A decimal number that is not negative.
#[derive(Clone, Copy, PartialEq)]
pub struct Amount {
    digits: u128,
    decimals: u32,
}

impl Amount {
    pub fn from_cents(cents: u64) -> Self {
        Self { digits: cents.into(), decimals: 2 }
    }

    /// Digits, with at most one decimal point.
    pub fn parse(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let digits = [whole, fraction].concat();
        let is_plain = digits.len() <= MOST_DIGITS && digits.bytes().all(|byte| byte.is_ascii_digit());
        Some(Self { digits: digits.parse().ok().filter(|_| is_plain)?, decimals: fraction.len() as u32 })
    }

    /// Times a power of ten.
    pub fn shifted(self, places: i32) -> Option<Self> {
        let decimals = i32::try_from(self.decimals).ok()?.checked_sub(places)?;
        let digits = self.digits.checked_mul(10u128.checked_pow(decimals.min(0).unsigned_abs())?)?;
        let fits = digits < 10u128.pow(MOST_DIGITS as u32) && decimals <= MOST_DIGITS as i32;
        fits.then_some(Self { digits, decimals: decimals.max(0).unsigned_abs() })
    }

    pub fn is_zero(self) -> bool {
        self.digits == 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Period {
    Hour,
    Day,
    Week,
    TwoWeeks,
    HalfMonth,
    Month,
    Quarter,
    Year,
}

impl Period {
    /// `None` for a unit that is no length of time, such as a piece or an unnamed pay period.
    pub fn from_text(text: &str) -> Option<Self> {
        Some(match letters(text).trim_start_matches("per") {
            "hour" | "hourly" | "hr" | "h" => Self::Hour,
            "day" | "daily" => Self::Day,
            "week" | "weekly" | "wk" => Self::Week,
            "biweekly" | "fortnight" | "fortnightly" | "everyotherweek" | "everytwoweeks" | "every2weeks" => {
                Self::TwoWeeks
            }
            "semimonthly" | "twiceamonth" | "twicemonthly" => Self::HalfMonth,
            "month" | "monthly" | "mo" | "pcm" => Self::Month,
            "quarter" | "quarterly" => Self::Quarter,
            "year" | "yearly" | "annual" | "annually" | "annum" | "yr" | "pa" => Self::Year,
            _ => return None,
        })
    }

    fn times_a_year(self, hours_per_year: u16) -> u128 {
        match self {
            Self::Hour => hours_per_year.into(),
            Self::Day => 260,
            Self::Week => 52,
            Self::TwoWeeks => 26,
            Self::HalfMonth => 24,
            Self::Month => 12,
            Self::Quarter => 4,
            Self::Year => 1,
        }
    }
}

/// The letters and digits of a heading or a word, in lower case.
pub fn letters(text: &str) -> String {
    text.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Three letters, as ISO 4217 writes them.
pub fn currency_code(text: &str) -> Option<String> {
    Some(text.trim().to_ascii_uppercase())
        .filter(|code| code.len() == 3 && code.bytes().all(|byte| byte.is_ascii_uppercase()))
}

/// Pay as its source states it. It is never stored or printed.
#[derive(Clone, PartialEq)]
pub struct Pay {
    pub amount: Amount,
    pub period: Period,
    /// `None` where the source does not say.
    pub currency: Option<String>,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Rate {
    /// Hundredths of the currency's unit, an hour.
    pub cents: u64,
    pub currency: String,
}

impl Pay {
    /// `None` for an amount that no one is paid.
    pub fn hourly(&self, hours_per_year: u16, usual_currency: &str) -> Option<Rate> {
        let cents_a_year = self.amount.digits * 100 * self.period.times_a_year(hours_per_year);
        let cents = divide(cents_a_year, 10u128.pow(self.amount.decimals) * u128::from(hours_per_year.max(1)));
        (cents <= MAX_HOURLY_CENTS)
            .then(|| Rate { cents, currency: self.currency.as_deref().unwrap_or(usual_currency).to_owned() })
    }
}

/// Hourly cents times seconds. Costs add up exactly in this form, and become cents at the end.
#[derive(Clone, Copy, Default)]
pub struct Spend(u128);

impl Spend {
    pub fn add(&mut self, rate: &Rate, seconds: u64) {
        self.0 += u128::from(rate.cents) * u128::from(seconds);
    }

    pub fn cents(self) -> u64 {
        divide(self.0, 3600)
    }
}

fn divide(dividend: u128, divisor: u128) -> u64 {
    ((dividend + divisor / 2) / divisor).try_into().unwrap_or(u64::MAX)
}

impl fmt::Debug for Pay {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("[redacted]")
    }
}

impl fmt::Debug for Rate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "[redacted] {}", self.currency)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn hourly(amount: &str, unit: &str, hours: u16) -> Option<u64> {
        Some(
            Pay { amount: Amount::parse(amount)?, period: Period::from_text(unit)?, currency: None }
                .hourly(hours, "USD")?
                .cents,
        )
    }

    fn cost(rates: &[u64], seconds: u64) -> u64 {
        let mut spend = Spend::default();
        rates.iter().for_each(|cents| spend.add(&Rate { cents: *cents, currency: "USD".into() }, seconds));
        spend.cents()
    }

    #[test]
    fn the_same_pay_in_any_period_is_the_same_rate() {
        for (amount, unit) in [
            ("104000", "Year"),
            ("26000", "quarterly"),
            ("4000.00", "bi_weekly"),
            ("2000", "per week"),
            ("400", "Day"),
            ("50", "hourly"),
        ] {
            assert_eq!(hourly(amount, unit, 2080), Some(5000), "{unit}");
        }
        assert_eq!(hourly("104000", "year", 1600), Some(6500));
        assert_eq!(hourly("1.005", "hour", 2080), Some(101), "a float would give 100");
        for (amount, unit) in
            [("10", "PayPeriod"), ("10", "fixed"), ("-1", "hour"), ("1e3", "hour"), ("", "hour"), ("9999999", "hour")]
        {
            assert_eq!(hourly(amount, unit, 2080), None, "{amount} {unit}");
        }
    }

    #[test]
    fn a_cost_is_rounded_once() {
        assert_eq!(cost(&[5000, 7000], 45 * 60), 9000);
        assert_eq!(cost(&[1, 1, 1], 20 * 60), 1, "rounded for each person it would be 0");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_rate_is_the_nearest_cent_and_a_half_goes_up(cents in 0..10_000_000_000u64, hours in 1000..4000u16) {
            let rate = hourly(&format!("{}.{:02}", cents / 100, cents % 100), "year", hours).unwrap();
            let twice_the_error = 2 * (i128::from(rate) * i128::from(hours) - i128::from(cents));
            prop_assert!(-i128::from(hours) < twice_the_error && twice_the_error <= hours.into());
        }

        #[test]
        fn no_amount_overflows(amount in "[0-9]{0,26}(\\.[0-9]{0,26})?", unit in "hour|day|year", hours: u16) {
            prop_assert!(hourly(&amount, &unit, hours).is_none_or(|cents| cents <= MAX_HOURLY_CENTS));
        }

        #[test]
        fn a_cost_is_within_half_a_cent(rates in prop::collection::vec(0..MAX_HOURLY_CENTS, 0..50), seconds in 0..1_000_000u64) {
            let exact = rates.iter().sum::<u64>() * seconds;
            prop_assert!((cost(&rates, seconds) * 3600).abs_diff(exact) <= 1800);
        }
    }
}
