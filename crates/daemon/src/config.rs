//! `config.toml`. A table with a fault stays as it last was, and the others are in force.

use std::num::{NonZeroU16, NonZeroU32};
use std::time::Duration;

use lanyard_providers::Proxy;
use lanyard_providers::toml_file::TomlFile;
use serde::Deserialize;
use toml::Table;

use crate::alerts::EmailConfig;
use crate::network::ApiConfig;
use crate::people::PeopleConfig;
use crate::webhooks::WebhookConfig;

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

impl Default for AlertConfig {
    fn default() -> Self {
        Self { desktop: true, email: None }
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
