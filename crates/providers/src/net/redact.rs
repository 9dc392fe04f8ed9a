//! Keeps secrets out of messages and logs. Providers echo what they were sent, and send their own.

use lanyard_protocol::{Secret, text};
use serde_json::Value;
use url::{Url, form_urlencoded};

pub(crate) const MASK: &str = "[redacted]";

/// No word is this long. An unbroken run of this length is taken for a secret.
const SECRET_LENGTH: usize = 32;
/// From here on a run that mixes letters and digits is taken for one.
const MIXED_SECRET_LENGTH: usize = 16;
/// A quote this long of a known secret's start or end gives part of it away.
const FRAGMENT_LENGTH: usize = 8;
/// Shorter "secrets" occur in ordinary words, and masking them would garble the message.
const SHORTEST_SECRET: usize = 4;
const EXCERPT_LENGTH: usize = 300;

/// Fields and parameters whose values are shown. Of all others only the name is.
const HARMLESS: &[&str] = &[
    "client_id",
    "direction",
    "error",
    "error_description",
    "expires_in",
    "filter",
    "grant_type",
    "interval",
    "limit",
    "maxResults",
    "message",
    "ok",
    "page",
    "per_page",
    "redirect_uri",
    "refresh_token_expires_in",
    "scope",
    "since",
    "sort",
    "token_type",
    "token_type_hint",
];

/// The secrets that went into one request.
#[derive(Clone, Debug, Default)]
pub(crate) struct Redactor {
    secrets: Vec<Secret>,
    hides_address: bool,
}

impl Redactor {
    pub(crate) fn add(&mut self, secret: &str) {
        if secret.len() >= SHORTEST_SECRET {
            self.secrets.push(Secret::new(form_urlencoded::byte_serialize(secret.as_bytes()).collect::<String>()));
            self.secrets.push(Secret::new(secret));
        }
    }

    /// For a request whose address is itself the secret. Its reply may quote that, so no outline is given either.
    pub(crate) fn hide_address(&mut self) {
        self.hides_address = true;
    }

    /// Counts the value as a secret, unless its name is known to be harmless.
    pub(crate) fn add_parameter(&mut self, name: &str, value: &str) {
        if !HARMLESS.contains(&name) {
            self.add(value);
        }
    }

    /// A provider's words, as one short line without secrets.
    pub(crate) fn clean(&self, words: &str) -> String {
        let words = self.secrets.iter().fold(words.to_owned(), |words, secret| words.replace(secret.expose(), MASK));
        let is_break = |character: char| !(character.is_ascii_alphanumeric() || "-_+=%~".contains(character));
        let masked: String = words
            .split_inclusive(is_break)
            .take(EXCERPT_LENGTH)
            .map(|piece| {
                let run = piece.trim_end_matches(is_break);
                if self.looks_secret(run) { format!("{MASK}{}", &piece[run.len()..]) } else { piece.to_owned() }
            })
            .collect();
        text::excerpt(&masked, EXCERPT_LENGTH)
    }

    /// Any bytes, with the known secrets taken out and nothing else changed.
    pub(crate) fn mask(&self, bytes: Vec<u8>) -> Vec<u8> {
        let escaped = self.secrets.iter().map(|secret| Secret::new(secret.expose().replace('/', "\\/")));
        // Masking a very short token would garble the reply, and hide nothing worth hiding.
        self.secrets.iter().cloned().chain(escaped).filter(|secret| secret.expose().len() >= FRAGMENT_LENGTH).fold(
            bytes,
            |bytes, secret| {
                let (mut masked, mut from) = (Vec::new(), 0);
                for at in memchr::memmem::find_iter(&bytes, secret.expose()) {
                    masked.extend([&bytes[from..at], MASK.as_bytes()].concat());
                    from = at + secret.expose().len();
                }
                if from == 0 { bytes } else { [&masked[..], &bytes[from..]].concat() }
            },
        )
    }

    fn looks_secret(&self, run: &str) -> bool {
        let is_mixed = run.contains(|c: char| c.is_ascii_digit()) && run.contains(|c: char| c.is_ascii_alphabetic());
        let quotes = |secret: &Secret| secret.expose().starts_with(run) || secret.expose().ends_with(run);
        run.len() >= SECRET_LENGTH
            || (run.len() >= MIXED_SECRET_LENGTH && is_mixed)
            || (run.len() >= FRAGMENT_LENGTH && self.secrets.iter().any(quotes))
    }

    pub(crate) fn url(&self, url: &Url) -> String {
        if self.hides_address {
            return format!("{}/{MASK}", url.origin().ascii_serialization());
        }
        let address = format!("{}{}", url.origin().ascii_serialization(), url.path());
        let address = self.secrets.iter().fold(address, |address, secret| address.replace(secret.expose(), MASK));
        let query: Vec<String> = url.query_pairs().map(|(name, value)| self.pair(&name, &value)).collect();
        text::excerpt(
            &if query.is_empty() { address } else { format!("{address}?{}", query.join("&")) },
            2 * EXCERPT_LENGTH,
        )
    }

    /// The names in a JSON or form body, with the values of the harmless ones.
    pub(crate) fn outline(&self, body: &Value) -> String {
        if self.hides_address {
            return String::new();
        }
        // A reply's message may quote the tokens that the same reply brings.
        let mut wider = self.clone();
        let fields = body.as_object().into_iter().flatten();
        for (name, value) in fields.filter(|(name, _)| name.to_lowercase().ends_with("token")).take(20) {
            wider.add_parameter(name, value.as_str().unwrap_or_default());
        }
        wider.pairs(body)
    }

    fn pairs(&self, body: &Value) -> String {
        let pair = |(name, value): (&String, &Value)| match value {
            Value::String(value) => self.pair(name, value),
            Value::Object(_) if name == "error" => format!("error={{{}}}", self.outline(value)),
            Value::Object(_) | Value::Array(_) => format!("{}=…", self.clean(name)),
            value => self.pair(name, &value.to_string()),
        };
        let pairs: Vec<String> = body.as_object().into_iter().flatten().take(20).map(pair).collect();
        text::excerpt(&pairs.join(" "), 2 * EXCERPT_LENGTH)
    }

    fn pair(&self, name: &str, value: &str) -> String {
        format!("{}={}", self.clean(name), if HARMLESS.contains(&name) { self.clean(value) } else { MASK.into() })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde_json::json;

    use super::*;

    #[test]
    fn ordinary_words_stay_and_unknown_tokens_go() {
        let words =
            "AADSTS70008: incorrect_client_credentials for gho_16C7e42F292c6912E7710c8, see https://a.example/help";
        let expected = "AADSTS70008: incorrect_client_credentials for [redacted], see https://a.example/help";
        assert_eq!(Redactor::default().clean(words), expected);
    }

    #[test]
    fn an_outline_shows_names_and_only_harmless_values() {
        let body = json!({"access_token": "a", "expires_in": 60, "user": {"token": "b"}});
        assert_eq!(Redactor::default().outline(&body), "access_token=[redacted] expires_in=60 user=…");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn an_echoed_secret_never_survives(secret in "[!-~]{8,60}", before in "\\PC{0,400}", after in "\\PC{0,20}") {
            let mut redactor = Redactor::default();
            redactor.add(&secret);
            let echo = format!("{before}{secret}{after}");
            prop_assert!(!redactor.clean(&echo).contains(&secret));
            let outline = redactor.outline(&json!({"error_description": echo, &secret: 1}));
            prop_assert!(!outline.contains(&secret));
        }
    }
}
