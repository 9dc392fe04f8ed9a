//! `config.toml`. A table with a fault stays as it last was, and the others are in force.

use std::net::SocketAddr;
use std::num::{NonZeroU16, NonZeroU32};
use std::path::PathBuf;
use std::time::Duration;

use lanyard_protocol::pay::currency_code;
use lanyard_protocol::record::NewItem;
use lanyard_protocol::{EmailSettings, MailSecurity as Security, text};
use lanyard_providers::Proxy;
use lanyard_providers::discovery::DnsServer;
use lanyard_providers::toml_file::TomlFile;
use lettre::message::Mailboxes;
use serde::Deserialize;
use toml::Table;
use url::Url;

use crate::input::{LONGEST_TEXT, tidy};

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Config {
    pub sync: SyncConfig,
    pub network: NetworkConfig,
    pub alerts: AlertConfig,
    pub keys: KeyConfig,
    pub api: ApiConfig,
    pub people: PeopleConfig,
    pub webhooks: WebhookConfig,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct KeyConfig {
    /// 0 for never.
    pub rotate_after_days: u16,
}

impl Default for KeyConfig {
    fn default() -> Self {
        Self { rotate_after_days: 90 }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SyncConfig {
    interval_seconds: Option<NonZeroU32>,
    history_days: Option<NonZeroU16>,
}

impl SyncConfig {
    pub(crate) fn interval_seconds(&self) -> u32 {
        self.interval_seconds.map_or(300, NonZeroU32::get)
    }

    pub(crate) fn history_days(&self) -> u16 {
        self.history_days.map_or(90, NonZeroU16::get)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct NetworkConfig {
    timeout_seconds: Option<NonZeroU16>,
    sign_in_timeout_seconds: Option<NonZeroU16>,
    pub proxy: Option<Proxy>,
    pub no_proxy: Option<String>,
    pub ca_certificate: Option<String>,
    /// These two are for looking an address up.
    pub dns_server: Option<DnsServer>,
    pub thunderbird_database: Option<bool>,
}

impl NetworkConfig {
    pub(crate) fn timeout(&self) -> Duration {
        Duration::from_secs(self.timeout_seconds.map_or(30, NonZeroU16::get).into())
    }

    pub(crate) fn sign_in_timeout(&self) -> Duration {
        Duration::from_secs(self.sign_in_timeout_seconds.map_or(900, NonZeroU16::get).into())
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AlertConfig {
    pub desktop: bool,
    pub email: Option<EmailConfig>,
}

impl AlertConfig {
    pub(crate) fn sends_email(&self) -> bool {
        self.email.as_ref().is_some_and(|email| email.enabled != Some(false))
    }
}

impl Default for AlertConfig {
    fn default() -> Self {
        Self { desktop: true, email: None }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct EmailConfig {
    enabled: Option<bool>,
    pub host: String,
    pub port: Option<u16>,
    pub security: Option<Security>,
    pub username: Option<String>,
    pub to: Addresses,
    pub from: Option<Addresses>,
}

/// One or more, with commas between them.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Addresses(pub Mailboxes);

impl TryFrom<String> for Addresses {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let addresses = text.trim().parse().ok().filter(|addresses: &Mailboxes| addresses.iter().count() > 0);
        addresses.map(Self).ok_or("this is not an email address such as ann@example.com")
    }
}

impl EmailConfig {
    pub(crate) fn settings(&self) -> EmailSettings {
        let Self { host, port, security, username, to, from, .. } = self.clone();
        EmailSettings {
            host,
            port,
            security,
            username,
            to: to.0.to_string(),
            from: from.map(|from| from.0.to_string()),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ApiConfig {
    pub listen: Option<SocketAddr>,
    /// Names by which clients reach this computer, besides its own.
    pub hosts: Vec<String>,
    /// Web pages that may call the API.
    pub origins: Vec<String>,
    /// PEM files to use in place of the daemon's own certificate.
    pub certificate: Option<PathBuf>,
    pub private_key: Option<PathBuf>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct WebhookConfig {
    pub listen: Option<SocketAddr>,
    /// Where providers reach that listener: a tunnel, or a proxy that adds TLS.
    pub public_url: Option<Url>,
    pub max_queued: Option<NonZeroU32>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PeopleConfig {
    hours_per_year: Option<NonZeroU16>,
    pub currency: Option<Currency>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Currency(String);

const CURRENCY_RULE: &str = "a currency is three letters, such as EUR";

impl TryFrom<String> for Currency {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        currency_code(&text).map(Self).ok_or(CURRENCY_RULE)
    }
}

impl PeopleConfig {
    pub(crate) fn hours_per_year(&self) -> u16 {
        self.hours_per_year.map_or(2080, NonZeroU16::get)
    }

    /// The one that is named, or else the config's.
    pub(crate) fn currency(&self, named: Option<&str>) -> Result<String, &'static str> {
        currency_code(named.or(self.currency.as_ref().map(|Currency(code)| code.as_str())).unwrap_or("USD"))
            .ok_or(CURRENCY_RULE)
    }

    /// Turns an employee's pay into a rate.
    pub(crate) fn prepare(&self, item: &mut NewItem) {
        let Some(employee) = &mut item.employee else { return };
        // A system that hides pay may send it as nothing.
        let pay = employee.pay.take().filter(|pay| !pay.amount.is_zero());
        let facts = &mut employee.facts;
        facts.rate = pay.and_then(|pay| pay.hourly(self.hours_per_year(), &self.currency(None).ok()?));
        facts.name = text::excerpt(&facts.name, LONGEST_TEXT);
        for word in [&mut facts.email, &mut facts.role, &mut facts.department] {
            *word = word.as_deref().and_then(tidy);
        }
    }
}

/// The tables in force, and the file's first fault. What a fault touches is taken from `last_good`.
pub(crate) fn tables_in_force(file: Result<TomlFile, String>, last_good: &Table) -> (Table, Option<String>) {
    let (tables, fault) = match file {
        Ok(file) => (file.parse::<Table>().ok(), file.parse::<Config>().err()),
        Err(fault) => (None, Some(fault)),
    };
    let Some(fault) = fault else { return (tables.unwrap_or_default(), None) };
    let is_sound = |(name, table): &(String, toml::Value)| {
        Table::from_iter([(name.clone(), table.clone())]).try_into::<Config>().is_ok()
    };
    let is_known = |name: &String| is_sound(&(name.clone(), Table::new().into()));
    // A table that seems to be missing may be the one whose name is mistyped.
    let is_left_out =
        |name: &String| tables.as_ref().is_some_and(|all| !all.contains_key(name) && all.keys().all(is_known));
    let kept = last_good.clone().into_iter().filter(|(name, _)| !is_left_out(name));
    let in_force = kept.chain(tables.clone().unwrap_or_default()).filter(is_sound).collect();
    (in_force, Some(format!("{fault} Until it is mended, the last good settings stand in for that part.")))
}

#[cfg(test)]
mod tests {
    use super::*;

    const LAST_GOOD: &str = "[sync]\nhistory_days = 365\n[keys]\nrotate_after_days = 7";

    /// The days of history, the days between rotations, and whether desktop alerts are on.
    fn in_force(text: &str) -> ((u16, u16, bool), Option<String>) {
        let (tables, fault) = tables_in_force(Ok(TomlFile::new("config.toml", text)), &LAST_GOOD.parse().unwrap());
        let config: Config = tables.try_into().unwrap();
        ((config.sync.history_days(), config.keys.rotate_after_days, config.alerts.desktop), fault)
    }

    #[test]
    fn a_faulty_table_costs_only_itself_and_stays_as_it_was() {
        let (values, fault) = in_force("[alerts]\ndesktop = false\n[sync]\ninterval_seconds = 0");
        assert!(fault.unwrap().starts_with("config.toml, line 4: "));
        assert_eq!(values, (365, 90, false));
    }

    #[test]
    fn a_syntax_error_or_a_mistyped_table_changes_nothing_that_was_set() {
        for text in ["[sync\nhistory_days = 365", "[snyc]\nhistory_days = 365", "history_days = 365"] {
            let (values, fault) = in_force(text);
            assert_eq!((values, fault.is_some()), ((365, 7, true), true), "{text}");
        }
    }

    #[test]
    fn a_sound_file_owes_nothing_to_the_last_one() {
        assert_eq!(in_force(""), ((90, 90, true), None));
    }
}
