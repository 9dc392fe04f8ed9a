//! What a heading says about pay: "Annual base salary (k€)", "rate_per_hour".

use lanyard_protocol::pay::{Period, letters};

use crate::people::currency::currency_in;

/// The better name for someone's pay first.
const NOUNS: [&str; 7] = ["rate", "salary", "pay", "wage", "wages", "compensation", "remuneration"];
const KINDS: [&str; 4] = ["base", "basic", "gross", "current"];
/// Words that would pass for a currency's code.
const NO_CODES: [&str; 11] = ["all", "fte", "ft", "ote", "ctc", "net", "ytd", "avg", "new", "old", "tax"];
const LONGEST_WORD: usize = 12;

#[derive(Clone, Default)]
pub(super) struct PayHeading {
    nouns: Vec<usize>,
    kinds: Vec<usize>,
    pub period: Option<Period>,
    /// As it is written. It may be a mistyped code.
    pub currency: Option<String>,
    /// The power of ten that its amounts are in.
    pub scale: Option<i32>,
}

fn words(text: &str) -> Vec<String> {
    let joined = text.to_lowercase().replace('.', "").replace("bi-", "bi").replace("semi-", "semi");
    let joined = joined.replace("bi ", "bi").replace("semi ", "semi");
    let words = joined.split(|c: char| c.is_whitespace() || "()[]/,_-:*'’".contains(c));
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

impl PayHeading {
    pub(super) fn read(heading: &str) -> Option<Self> {
        let (main, aside) = heading.split_once(['(', '[']).unwrap_or((heading, ""));
        let plain = letters(main);
        // "Pay day" is a date, and "Pay/day" is not.
        let is_date = ["payday", "payweek", "paymonth", "payyear", "salaryyear"].contains(&plain.as_str());
        if (is_date && !main.contains('/')) || !(plain == "hourly" || NOUNS.iter().any(|noun| plain.contains(noun))) {
            return None;
        }
        let mut read = Self::default();
        for word in words(main) {
            read = read.with_run(&word)?;
        }
        read.note(aside);
        Some(read)
    }

    /// Takes what it knows from a remark, such as "EUR, before tax".
    pub(super) fn note(&mut self, remark: &str) {
        for word in words(remark).iter().filter(|word| !NO_CODES.contains(&word.as_str())) {
            match self.clone().with_run(word) {
                Some(Self { period, currency, scale, .. }) => {
                    (self.period, self.currency, self.scale) = (period, currency, scale);
                }
                None if word.len() == 3
                    && word.bytes().all(|byte| byte.is_ascii_alphabetic())
                    && remark.contains(&word.to_uppercase()) =>
                {
                    self.currency.get_or_insert(word.clone());
                }
                None => {}
            }
        }
    }

    /// Words may be run together, as in "annualsalary" and "k€".
    fn with_run(mut self, mut run: &str) -> Option<Self> {
        while !run.is_empty() {
            let ends: Vec<usize> = run.char_indices().take(LONGEST_WORD).map(|(at, c)| at + c.len_utf8()).collect();
            run = &run[ends.into_iter().rev().find(|end| self.take(&run[..*end]))?..];
        }
        Some(self)
    }

    fn take(&mut self, word: &str) -> bool {
        let place_in = |list: &[&str]| list.iter().position(|known| *known == word);
        match word {
            "k" | "000" | "000s" | "1000" | "x1000" | "1000s" | "thousand" | "thousands" => self.scale = Some(3),
            "lakh" | "lakhs" | "lpa" => self.scale = Some(5),
            "amount" | "in" | "of" | "per" => {}
            "million" | "millions" => self.scale = Some(6),
            _ if place_in(&NOUNS).is_some() => self.nouns.extend(place_in(&NOUNS)),
            _ if place_in(&KINDS).is_some() => self.kinds.extend(place_in(&KINDS)),
            _ if currency_in(word, "").is_some() => self.currency = Some(word.to_owned()),
            _ if word.chars().all(char::is_alphabetic) && Period::from_text(word).is_some() => {
                self.period = Period::from_text(word);
            }
            _ => return false,
        }
        true
    }

    /// A salary is for a year, unless something says otherwise.
    pub(super) fn is_salary(&self) -> bool {
        self.nouns.iter().any(|noun| NOUNS[*noun] == "salary")
    }

    /// "pay for a year in thousands".
    pub(super) fn in_words(&self, rows_give_period: bool) -> String {
        let period = match self.period.or((self.is_salary() && !rows_give_period).then_some(Period::Year)) {
            Some(Period::Hour) => "an hour",
            Some(Period::Day) => "a day",
            Some(Period::Week) => "a week",
            Some(Period::TwoWeeks) => "two weeks",
            Some(Period::HalfMonth) => "half a month",
            Some(Period::Month) => "a month",
            Some(Period::Quarter) => "a quarter",
            Some(Period::Year) => "a year",
            None => "each row's period",
        };
        let scale = match self.scale {
            Some(3) => " in thousands",
            Some(5) => " in lakhs",
            Some(_) => " in millions",
            None => "",
        };
        format!("pay for {period}{scale}")
    }

    /// Of two columns for one period, the lower is read. Two that rank alike mean the same.
    pub(super) fn rank(&self) -> (usize, usize) {
        let least = |places: &[usize]| places.iter().copied().min().unwrap_or(usize::MAX);
        (least(&self.nouns), least(&self.kinds))
    }
}
