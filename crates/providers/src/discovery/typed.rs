//! Reading what the user typed or pasted. An error never repeats it, since it may be a feed's secret address.

use percent_encoding::percent_decode_str;
use url::{Host, Url};

use crate::net::is_loopback;

const LONGEST_INPUT: usize = 4096;
/// RFC 5321, section 4.5.3.1.
const LONGEST_LOCAL_PART: usize = 64;
const LONGEST_HOST: usize = 253;
const NEITHER: &str = "That is neither an email address, such as ann@example.com, nor a link, such as https://cloud.example.com. Check it and try again.";

#[derive(Debug, PartialEq)]
pub(super) enum Typed {
    Email(Email),
    Link(Link),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Email {
    pub local: String,
    /// In ASCII, as DNS and servers know it.
    pub domain: String,
    /// With the domain in its own letters.
    pub shown: String,
}

#[derive(Debug, PartialEq)]
pub(super) struct Link {
    /// HTTPS, or HTTP on loopback, with no user name or password.
    pub url: Url,
    pub user: Option<String>,
    /// Its form says so, and nobody has to be asked.
    pub is_feed: bool,
    /// It was typed with plain HTTP, which `url` does not use.
    pub is_upgraded: bool,
}

impl Email {
    pub(super) fn address(&self) -> String {
        format!("{}@{}", self.local, self.domain)
    }

    /// Fills in autoconfig's placeholders.
    pub(super) fn fill(&self, template: &str) -> String {
        template
            .replace("%EMAILDOMAIN%", &self.domain)
            .replace("%EMAILLOCALPART%", &self.local)
            .replace("%EMAILADDRESS%", &self.address())
    }
}

/// Whether `host` is `domain` or lies under it.
pub(super) fn is_within(host: &str, domain: &str) -> bool {
    host.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

/// A host as it stands in an address: in lower-case ASCII with no final dot, and nothing but a host.
pub(super) fn clean_host(text: &str) -> Option<String> {
    let host = Host::parse(text.trim()).ok()?;
    let Host::Domain(name) = host else { return Some(host.to_string()) };
    let name = name.strip_suffix('.').unwrap_or(&name);
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && !label.starts_with('-')
            && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    (name.len() <= LONGEST_HOST && name.split('.').all(is_label)).then(|| name.to_owned())
}

pub(super) fn read(text: &str) -> Result<Typed, String> {
    if text.len() > LONGEST_INPUT {
        return Err(format!("That is over {LONGEST_INPUT} characters, too long for an address. Copy it again."));
    }
    // Copying from a web page or an address book brings invisible marks along.
    let is_invisible = |c| matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{feff}');
    let text = text.replace(is_invisible, "").replace('＠', "@");
    let text = text.trim().trim_end_matches([',', ';']);
    let in_brackets = text.strip_suffix('>').and_then(|rest| rest.split_once('<')).map(|(_, inner)| inner);
    let text = in_brackets.unwrap_or(text).trim().trim_matches(['"', '“', '”']);
    if text.is_empty() {
        return Err("Type an email address, or paste a link.".into());
    }
    let typed = match text.split_at_checked("mailto:".len()).filter(|(start, _)| start.eq_ignore_ascii_case("mailto:"))
    {
        Some((_, rest)) => {
            email(&percent_decode_str(rest.split('?').next().unwrap_or_default()).decode_utf8_lossy()).map(Typed::Email)
        }
        None if text.contains('@') && !text.contains('/') => email(text).map(Typed::Email),
        None => link(text).map(Typed::Link),
    };
    typed.ok_or_else(|| NEITHER.into())
}

/// Servers that tell upper from lower case in a name are rarer than a caps lock that was left on.
fn email(text: &str) -> Option<Email> {
    let text = text.to_lowercase();
    let (local, typed_domain) = text.split_once('@')?;
    let (local, typed_domain) = (local.trim(), typed_domain.trim().trim_end_matches('.'));
    let is_odd = |c: char| c.is_whitespace() || c.is_control() || "<>(),;:\"\\[]".contains(c);
    if local.is_empty() || local.len() > LONGEST_LOCAL_PART || local.contains(is_odd) {
        return None;
    }
    Some(Email { local: local.into(), domain: clean_host(typed_domain)?, shown: format!("{local}@{typed_domain}") })
}

fn link(text: &str) -> Option<Link> {
    let (scheme, rest) = text.split_once("://").filter(|(scheme, _)| !scheme.contains('/')).unwrap_or(("", text));
    let scheme = scheme.to_ascii_lowercase();
    if !["", "http", "https", "webcal", "webcals"].contains(&scheme.as_str()) || text.contains(char::is_control) {
        return None;
    }
    let plain = Url::parse(&format!("http://{rest}")).ok().filter(|url| scheme == "http" && is_loopback(url));
    let mut url = plain.or_else(|| Url::parse(&format!("https://{rest}")).ok())?;
    let host = clean_host(url.host_str()?)?;
    // A lone word is no link, and neither is a number, which would pass for an IP address.
    if scheme.is_empty() && !rest.contains('.') && !(host == "localhost" || host.starts_with('[')) {
        return None;
    }
    let user = Some(percent_decode_str(url.username()).decode_utf8_lossy().into_owned());
    url.set_host(Some(&host)).ok()?;
    url.set_username("").and(url.set_password(None)).ok()?;
    url.set_fragment(None);
    let path = url.path().to_ascii_lowercase();
    let is_feed = scheme.starts_with("webcal") || [".ics", ".ical"].iter().any(|ending| path.ends_with(ending));
    let is_upgraded = scheme == "http" && url.scheme() != "http";
    Some(Link { url, user: user.filter(|user| !user.is_empty()), is_feed, is_upgraded })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn understood(text: &str) -> Option<String> {
        read(text).ok().map(|typed| match typed {
            Typed::Email(email) => email.address(),
            Typed::Link(Link { url, is_feed, .. }) => format!("{}{url}", if is_feed { "feed " } else { "" }),
        })
    }

    #[test]
    fn addresses_and_links_are_read_as_people_paste_them() {
        for (text, meant) in [
            ("MAILTO:Ann%2Bx@Example.com?subject=Hi", "ann+x@example.com"),
            ("\"Lee, Ann\" <ann@example.com>,", "ann@example.com"),
            ("\u{202a}ann @ example.com.\u{202c}\n", "ann@example.com"),
            ("ann＠BÜCHER.example", "ann@xn--bcher-kva.example"),
            ("Cloud.Example.com/nc#top", "https://cloud.example.com/nc"),
            ("http://example.com:8080/", "https://example.com:8080/"),
            ("http://127.0.0.1:5232", "http://127.0.0.1:5232/"),
            ("https://ann:hunter2@example.com/dav/", "https://example.com/dav/"),
            (
                "example.com/ical/ann@example.com/Basic.ICS?a=b",
                "feed https://example.com/ical/ann@example.com/Basic.ICS?a=b",
            ),
            ("<WEBCAL://example.com/x>", "feed https://example.com/x"),
        ] {
            assert_eq!(understood(text).as_deref(), Some(meant), "{text}");
        }
        for text in [
            "",
            "ann",
            "42",
            "ann@",
            "@example.com",
            "ann lee@example.com",
            "a@b.example, c@d.example",
            "ann@exa mple.com",
            "ann@example..com",
            "ann@example.com:993",
            "ftp://example.com",
            "file:///etc/a.ics",
            "A <a@b.example>, C <c@d.example>",
        ] {
            assert_eq!(understood(text), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn whatever_is_typed_leads_only_to_safe_places(text in "(mailto:|https?://|webcal://)?[a-cÜ1.:/@<> %\\[\\]-]{0,16}") {
            match read(&text) {
                Ok(Typed::Link(link)) => prop_assert!(crate::net::safe_url(link.url.as_str()).is_ok()),
                Ok(Typed::Email(email)) => prop_assert_eq!(understood(&email.address()), Some(email.address())),
                Err(_) => {}
            }
        }
    }
}
