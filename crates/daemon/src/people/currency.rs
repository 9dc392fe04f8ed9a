//! Currencies by their codes, signs and names.

use iso_currency::Currency;

/// In lower case. One that several currencies share means the usual one if it is among them, and else the first.
const SIGNS: &[(&str, &str)] = &[
    ("$ dollar dollars", "USD CAD AUD NZD SGD HKD MXN TWD ARS CLP COP"),
    ("¥ ￥", "JPY CNY"),
    ("kr", "SEK NOK DKK ISK"),
    ("us$", "USD"),
    ("ca$ c$", "CAD"),
    ("au$ a$", "AUD"),
    ("nz$", "NZD"),
    ("hk$", "HKD"),
    ("s$", "SGD"),
    ("r$", "BRL"),
    ("€ euro euros", "EUR"),
    ("£ pounds", "GBP"),
    ("₹ rupees", "INR"),
    ("円 yen", "JPY"),
    ("元 rmb yuan", "CNY"),
    ("฿ baht", "THB"),
    ("₽ руб", "RUB"),
    ("₴ грн", "UAH"),
    ("₩", "KRW"),
    ("₪", "ILS"),
    ("₺", "TRY"),
    ("₱", "PHP"),
    ("₫", "VND"),
    ("₦", "NGN"),
    ("zł", "PLN"),
    ("kč", "CZK"),
    ("ft", "HUF"),
    ("lei", "RON"),
];

/// The code, if ISO 4217 has it.
pub(super) fn existing(code: String) -> Result<String, String> {
    match Currency::from_code(&code) {
        Some(_) => Ok(code),
        None => Err(format!("no currency has the code {code}; write one such as EUR or USD")),
    }
}

/// The currency that a word stands for.
pub(super) fn currency_in(word: &str, usual: &str) -> Option<String> {
    let word = word.trim_matches(['(', ')', '[', ']', '.', ',']).to_lowercase();
    match SIGNS.iter().find(|(signs, _)| signs.split(' ').any(|sign| sign == word)) {
        Some((_, codes)) => Some(codes.split(' ').find(|code| *code == usual).unwrap_or(&codes[..3]).to_owned()),
        None => Some(word.to_uppercase()).filter(|code| Currency::from_code(code).is_some()),
    }
}

/// Whether a unit is worth about a dollar, so that we know what an hour's work may cost in it.
pub(super) fn is_like_dollar(code: &str) -> bool {
    ["USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD"].contains(&code)
}

/// The sign or code that a workbook's number format shows, as in `#,##0 "€"` or `[$€-407]0.00`.
pub(super) fn sign_in_format(format: &str) -> Option<String> {
    let tag = format.split("[$").skip(1).filter_map(|rest| rest.split(']').next()).find(|tag| !tag.starts_with('-'));
    if let Some(tag) = tag {
        let (sign, locale) = tag.split_once('-').unwrap_or((tag, ""));
        // Windows' number for a place, or its language tag, tells whose sign it is.
        let sign = match (sign.trim_end_matches('.'), locale.trim_start_matches('0').to_uppercase().as_str()) {
            ("$", "409" | "EN-US") => "USD",
            ("$", "1009" | "C0C" | "EN-CA" | "FR-CA") => "CAD",
            ("$", "C09" | "EN-AU") => "AUD",
            ("$", "1409" | "EN-NZ") => "NZD",
            ("$", "80A" | "ES-MX") => "MXN",
            ("¥" | "￥", "804" | "ZH-CN") => "CNY",
            ("kr", "406" | "DA-DK") => "DKK",
            ("kr", "414" | "814" | "NB-NO") => "NOK",
            ("R", "1C09" | "EN-ZA") => "ZAR",
            (sign, _) => sign,
        };
        return Some(sign.to_owned());
    }
    let shown: String = format.split(['[', ']']).step_by(2).collect::<String>().replace('\\', "");
    // An underscore leaves a gap as wide as the next character, which is not shown.
    let shown: String = format!(" {shown}").split('_').flat_map(|part| part.chars().skip(1).chain([' '])).collect();
    let mut words = shown.split(|c: char| c.is_whitespace() || "\"#0?,.;*()-/@".contains(c));
    words.find(|word| currency_in(word, "").is_some()).map(str::to_owned)
}
