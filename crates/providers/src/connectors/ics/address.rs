//! A feed's address, which is a secret. No message here may quote more of it than its host.

use base64::prelude::{BASE64_STANDARD, Engine};
use lanyard_protocol::Secret;
use percent_encoding::percent_decode_str;
use url::{Host, Url};

use crate::connectors::prelude::*;
use crate::net::{MASK, host_of, is_loopback};

pub(super) struct Address {
    pub url: Url,
    /// `webcal:` leaves the protocol open, and on loopback it may be the plain one.
    pub plain: Option<Url>,
    /// The Authorization header, for an address that holds a user name.
    pub login: Option<Secret>,
}

fn refused(message: &str) -> ProviderError {
    ProviderError::new(FaultKind::Refused, message)
}

impl Address {
    pub(super) fn read(secret: &Secret) -> Outcome<Self> {
        let text = secret.expose().trim().trim_matches(['<', '>', '"', '\'']);
        let (scheme, rest) = text.split_once("://").unwrap_or(("https", text));
        let scheme = scheme.to_ascii_lowercase();
        let with = |scheme| Url::parse(&format!("{scheme}://{rest}")).ok();
        // A word alone is sooner a password than a host.
        let is_address = ["https", "http", "webcal", "webcals"].contains(&scheme.as_str()) && text.contains('/');
        let mut url = with(if scheme == "http" { "http" } else { "https" })
            .filter(|_| is_address)
            .ok_or_else(|| refused("That is not a calendar's address, which starts with https:// or webcal://."))?;
        if url.scheme() == "http" && !is_loopback(&url) {
            return Err(refused("Plain http would show the address to the network. Try it with https:// in front."));
        }
        let login = (!url.username().is_empty() || url.password().is_some()).then(|| {
            let pair = format!("{}:{}", url.username(), url.password().unwrap_or_default());
            Secret::new(format!("Basic {}", BASE64_STANDARD.encode(percent_decode_str(&pair).collect::<Vec<u8>>())))
        });
        let mut plain = with("http").filter(|url| scheme == "webcal" && is_loopback(url));
        plain.iter_mut().chain([&mut url]).for_each(strip);
        Ok(Self { url, plain, login })
    }

    /// Takes the address, and whatever in it looks like a key, out of a feed that quotes them.
    pub(super) fn mask(&self, text: String) -> String {
        let whole = &self.url[url::Position::BeforePath..];
        let (mut masked, mut rest) = (String::new(), text.as_str());
        while let Some((before, after)) = rest.split_once(whole).filter(|_| whole.len() >= 8) {
            let goes_on = after.starts_with(|character| is_word(character) || character == '/');
            masked.extend([before, if goes_on { whole } else { MASK }]);
            rest = after;
        }
        let text = if masked.is_empty() { text } else { masked + rest };
        self.keys().iter().fold(text, |text, key| if text.contains(key) { text.replace(key, MASK) } else { text })
    }

    /// A public feed's address has ordinary words and dates, which its events may well use. Those are no keys.
    fn keys(&self) -> Vec<String> {
        let is_key = |piece: &&str| {
            let is_time = piece.bytes().all(|byte| b"0123456789-TZ".contains(&byte)) && piece.contains('T');
            !is_time && piece.len() >= if piece.contains(|digit: char| digit.is_ascii_digit()) { 12 } else { 20 }
        };
        let decoded = percent_decode_str(&self.url[url::Position::BeforePath..]).decode_utf8_lossy();
        let parts = decoded.split(['/', '?', '&']).filter(|part| !part.contains('@'));
        let by_look = parts.flat_map(|part| part.split(|character| !is_word(character))).filter(is_key);
        let is_named =
            |name: &str| ["auth", "key", "pass", "secret", "sig", "token"].iter().any(|word| name.contains(word));
        let by_name = self.url.query_pairs().filter(|(name, value)| value.len() >= 8 && is_named(&name.to_lowercase()));
        by_name.map(|(_, value)| value.into_owned()).chain(by_look.map(str::to_owned)).collect()
    }
}

fn is_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || "-_".contains(character)
}

fn strip(url: &mut Url) {
    // These fail only for a URL with no host.
    let _ = (url.set_username(""), url.set_password(None));
    url.set_fragment(None);
}

fn is_private(url: &Url) -> bool {
    let is_private_v4 =
        |ip: std::net::Ipv4Addr| ip.is_private() || ip.is_link_local() || ip.is_loopback() || ip.is_unspecified();
    match url.host() {
        Some(Host::Ipv4(ip)) => is_private_v4(ip),
        Some(Host::Ipv6(ip)) => {
            let is_local =
                ip.is_unique_local() || ip.is_unicast_link_local() || ip.is_loopback() || ip.is_unspecified();
            is_local || ip.to_ipv4_mapped().is_some_and(is_private_v4)
        }
        _ => host_of(url).trim_end_matches('.').rsplit('.').next() == Some("localhost"),
    }
}

/// Where a redirect leads, unless that is less safe than where it comes from.
pub(super) fn redirected(from: &Url, location: &str) -> Outcome<Url> {
    let location = location.strip_prefix("webcal://").map_or(location.to_owned(), |rest| format!("https://{rest}"));
    let is_safe = |to: &Url| match to.scheme() {
        "http" => from.scheme() == "http" && is_loopback(to),
        scheme => scheme == "https" && (!is_private(to) || is_private(from)),
    };
    let mut to = from.join(&location).ok().filter(is_safe).ok_or_else(|| {
        refused(&format!(
            "{} redirects to plain http or into a private network, which Lanyard does not follow. Ask for the calendar's new address.",
            host_of(from)
        ))
    })?;
    strip(&mut to);
    Ok(to)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn address(text: &str) -> Outcome<Address> {
        Address::read(&Secret::new(text))
    }

    #[test]
    fn an_address_is_read_as_people_paste_it() {
        for text in ["webcal://a.example/f.ics", " <WEBCALS://a.example/f.ics#x> ", "a.example/f.ics"] {
            let read = address(text).unwrap();
            assert_eq!((read.url.as_str(), read.plain), ("https://a.example/f.ics", None));
        }
        for text in ["http://a.example/f.ics", "file:///f.ics", "hunter2", "ftp://a.example/f.ics"] {
            assert!(address(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_redirect_may_not_lead_somewhere_less_safe() {
        let from: Url = "https://a.example/f.ics".parse().unwrap();
        assert_eq!(redirected(&from, "//u:p@b.example/g").unwrap().as_str(), "https://b.example/g");
        for to in
            ["http://a.example/", "http://127.0.0.1/", "https://localhost/", "https://10.0.0.1/", "https://[::1]/"]
        {
            assert!(redirected(&from, to).is_err(), "{to}");
        }
    }

    #[test]
    fn only_the_address_and_its_keys_are_masked() {
        let masked = |url, text: &str| address(url).unwrap().mask(text.into());
        let private = "https://a.example/ical/ann.lee2000x1%40b.example/private-0a1b2c3d/basic.ics";
        assert_eq!(
            masked(private, "ann.lee2000x1@b.example private-0a1b2c3d basic"),
            "ann.lee2000x1@b.example [redacted] basic"
        );
        assert_eq!(masked("https://a.example/schedule", "/schedule/7 /schedule."), "/schedule/7 [redacted].");
        let query = "https://a.example/?from=20260301T000000Z&Token=opensesame";
        assert_eq!(masked(query, "20260301T000000Z opensesame"), "20260301T000000Z [redacted]");
    }
}
