//! The built-in table, `known.toml`.

use std::sync::LazyLock;

use lanyard_protocol::{Content, SetupStep};
use serde::Deserialize;

use super::typed::is_within;

pub(super) static KNOWN: LazyLock<Table> =
    LazyLock::new(|| toml::from_str(include_str!("known.toml")).expect("a test reads the table"));

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Table {
    mail: Vec<MailProvider>,
    site: Vec<Site>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct MailProvider {
    pub name: String,
    domains: Vec<String>,
    mx: Vec<String>,
    sites: Vec<String>,
    imap_hosts: Vec<String>,
    pub password: Option<AppPassword>,
    pub feed: Option<Feed>,
    /// Lanyard's connectors to the provider's own API, which need a registered app.
    pub connectors: Vec<OwnConnector>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct AppPassword {
    pub label: String,
    #[serde(default)]
    pub shown_in_groups: bool,
    pub imap: Imap,
    pub caldav: Option<url::Url>,
    pub steps: Vec<SetupStep>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Imap {
    pub host: String,
    /// With autoconfig's placeholders. Without it, the whole address.
    pub user: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Feed {
    pub label: String,
    pub steps: Vec<SetupStep>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct OwnConnector {
    pub provider: String,
    pub brings: Vec<Content>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Site {
    pub provider: String,
    domains: Vec<String>,
    field: Option<String>,
}

fn has(names: &[String], name: &str) -> bool {
    names.iter().any(|known| known == name)
}

impl Table {
    pub(super) fn by_domain(&self, domain: &str) -> Option<&MailProvider> {
        self.mail.iter().find(|provider| has(&provider.domains, domain))
    }

    pub(super) fn by_mx(&self, host: &str) -> Option<&MailProvider> {
        self.mail.iter().find(|provider| provider.mx.iter().any(|ending| is_within(host, ending)))
    }

    pub(super) fn by_imap_host(&self, host: &str) -> Option<&MailProvider> {
        self.mail.iter().find(|provider| has(&provider.imap_hosts, host))
    }

    pub(super) fn by_web_page(&self, host: &str) -> Option<&MailProvider> {
        let by_site = self.mail.iter().find(|provider| has(&provider.sites, host));
        by_site.or_else(|| self.by_domain(host.trim_start_matches("www.")))
    }

    pub(super) fn site(&self, host: &str) -> Option<&Site> {
        self.site.iter().find(|site| site.domains.iter().any(|domain| is_within(host, domain)))
    }

    /// A known domain that is one slip of the finger away, or that only lacks its ending.
    pub(super) fn meant_domain(&self, typed: &str) -> Option<&str> {
        let domains = || self.mail.iter().flat_map(|provider| &provider.domains).map(String::as_str);
        let is_near = |known: &&str| known.len() > 7 && strsim::damerau_levenshtein(typed, known) == 1;
        domains().find(|known| known.split('.').next() == Some(typed)).or_else(|| domains().find(is_near))
    }
}

impl Site {
    /// The field that `host` fills in.
    pub(super) fn field(&self, host: &str) -> Option<(String, String)> {
        let (customer, domain) = host.split_once('.')?;
        let field = self.field.clone().filter(|_| customer != "www" && has(&self.domains, domain))?;
        Some((field, host.to_owned()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::manifest::Manifest;

    #[test]
    fn the_table_names_only_providers_and_fields_that_exist() {
        let manifest = |id: &str| Manifest::built_in(crate::connectors::find(id).expect(id)).unwrap();
        for connector in KNOWN.mail.iter().flat_map(|provider| &provider.connectors) {
            assert!(!manifest(&connector.provider).methods.is_empty());
        }
        for site in &KNOWN.site {
            let manifest = manifest(&site.provider);
            for (name, host) in site.domains.iter().filter_map(|domain| site.field(&format!("acme.{domain}"))) {
                manifest.fields.iter().find(|field| field.name == name).unwrap().check(&host).unwrap();
            }
        }
    }

    #[test]
    fn a_name_that_only_ends_like_a_known_one_is_a_stranger() {
        assert_eq!(KNOWN.by_mx("alt1.aspmx.l.google.com").unwrap().name, "Gmail");
        assert!(KNOWN.by_mx("mx.notgoogle.com").is_none() && KNOWN.by_mx("google.com.example").is_none());
        assert!(KNOWN.site("notgithub.com").is_none() && KNOWN.by_domain("mail.gmail.com").is_none());
    }
}
