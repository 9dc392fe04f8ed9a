//! Thunderbird's autoconfig format, `config-v1.1.xml`.

use lanyard_protocol::text;
use roxmltree::{Document, Node, ParsingOptions};
use url::Url;

use super::servers::{CalendarServer, IMAPS_PORT, MailServer, Security};
use super::typed::{Email, clean_host};
use crate::net::{is_loopback, safe_url};

/// A provider with a hundred domains has some 600.
const MOST_NODES: u32 = 5000;
const IMAP_PORT: u16 = 143;
const LONGEST_USER: usize = 320;

#[derive(Debug, Default, PartialEq)]
pub(super) struct Published {
    /// The best IMAP server that is safe to use.
    pub mail: Option<MailServer>,
    pub calendar: Option<CalendarServer>,
}

/// Nothing for what is no such file, as when a website answers every address with its home page.
pub(super) fn parse(bytes: &[u8], email: &Email) -> Option<Published> {
    let text = text::decode(bytes);
    let options = ParsingOptions { nodes_limit: MOST_NODES, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text.trim_start(), options).ok()?;
    let root = Some(document.root_element()).filter(|root| root.tag_name().name() == "clientConfig")?;
    let all = |name: &'static str, kind: &'static str| {
        root.descendants().filter(move |node| {
            node.tag_name().name() == name && node.attribute("type").is_some_and(|it| it.eq_ignore_ascii_case(kind))
        })
    };
    let mail = all("incomingServer", "imap").filter_map(|node| mail_server(node, email));
    Some(Published {
        mail: mail.min_by_key(|server| (!server.takes_password, server.security)),
        calendar: all("calendar", "caldav").find_map(|node| calendar_server(node, email)),
    })
}

fn values<'a>(node: Node<'a, '_>, name: &'a str) -> impl Iterator<Item = &'a str> {
    let named = node.children().filter(move |child| child.tag_name().name() == name);
    named.filter_map(|child| child.text()).map(str::trim).filter(|text| !text.is_empty())
}

fn user(node: Node, email: &Email) -> Option<String> {
    // Some files hold a request to the reader, or a placeholder of their own.
    let is_name = |user: &String| {
        user.len() <= LONGEST_USER && !user.contains(|c: char| c == '%' || c.is_whitespace() || c.is_control())
    };
    values(node, "username").next().map(|template| email.fill(template)).filter(is_name)
}

fn mail_server(node: Node, email: &Email) -> Option<MailServer> {
    let host = clean_host(&email.fill(values(node, "hostname").next()?))?;
    let is_local = Url::parse(&format!("http://{host}")).is_ok_and(|url| is_loopback(&url));
    let (security, usual_port) = match values(node, "socketType").next()?.to_ascii_lowercase().as_str() {
        "ssl" | "tls" | "ssl/tls" => (Security::Tls, IMAPS_PORT),
        "starttls" => (Security::StartTls, IMAP_PORT),
        "plain" if is_local => (Security::None, IMAP_PORT),
        _ => return None,
    };
    let port =
        values(node, "port").next().map_or(Some(usual_port), |port| port.parse().ok().filter(|port| *port > 0))?;
    let ways: Vec<String> = values(node, "authentication").map(str::to_ascii_lowercase).collect();
    let is_password = |way: &String| way.starts_with("password") || way == "plain" || way == "secure";
    let takes_password = ways.is_empty() || ways.iter().any(is_password);
    Some(MailServer { host, port, security, user: user(node, email), takes_password })
}

fn calendar_server(node: Node, email: &Email) -> Option<CalendarServer> {
    let url = safe_url(&email.fill(values(node, "url").chain(values(node, "serverURL")).next()?)).ok()?;
    clean_host(url.host_str()?)?;
    Some(CalendarServer { url, user: user(node, email) })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn ann() -> Email {
        Email { local: "ann".into(), domain: "example.com".into(), shown: String::new() }
    }

    fn file(servers: &[(&str, &str, &str)]) -> String {
        let server = |(host, socket, way): &(&str, &str, &str)| {
            format!(
                "<incomingServer type='imap'><hostname> {host} </hostname><socketType>{socket}</socketType>\
                 <authentication>{way}</authentication><username>%EMAILLOCALPART%</username></incomingServer>"
            )
        };
        let servers: String = servers.iter().map(server).collect();
        format!("\n<?xml version='1.0'?><clientConfig><emailProvider>{servers}</emailProvider></clientConfig>")
    }

    #[test]
    fn a_file_reads_alike_however_it_was_saved() {
        let text = file(&[("IMAP.%EMAILDOMAIN%.", "ssl", "password-cleartext")]);
        let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes(), format!("\u{feff}{text}").as_bytes(), &utf16] {
            let mail = parse(bytes, &ann()).unwrap().mail.unwrap();
            assert_eq!((mail.host.as_str(), mail.port, mail.user.as_deref()), ("imap.example.com", 993, Some("ann")));
        }
    }

    #[test]
    fn other_pages_and_files_past_the_limits_are_nothing() {
        let nested = format!("<clientConfig>{}{}</clientConfig>", "<a>".repeat(100_000), "</a>".repeat(100_000));
        for text in ["<html/>", "", &nested, "<!DOCTYPE a [<!ENTITY b 'c'>]><clientConfig>&b;</clientConfig>"] {
            assert_eq!(parse(text.as_bytes(), &ann()), None);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn the_best_safe_server_wins_in_any_order(servers in prop::collection::vec((
            prop::sample::select(&["a.example", "localhost.a.example"][..]),
            prop::sample::select(&["SSL", "STARTTLS", "plain"][..]),
            prop::sample::select(&["password-cleartext", "OAuth2"][..]),
        ), 0..4)) {
            let has = |socket, way| servers.iter().any(|server| (server.1, server.2) == (socket, way));
            let best = [
                ("SSL", "password-cleartext", (Security::Tls, true)),
                ("STARTTLS", "password-cleartext", (Security::StartTls, true)),
                ("SSL", "OAuth2", (Security::Tls, false)),
                ("STARTTLS", "OAuth2", (Security::StartTls, false)),
            ];
            let best = best.into_iter().find(|(socket, way, _)| has(socket, way)).map(|(.., best)| best);
            let mail = parse(file(&servers).as_bytes(), &ann()).unwrap().mail;
            prop_assert_eq!(mail.map(|mail| (mail.security, mail.takes_password)), best);
        }
    }
}
