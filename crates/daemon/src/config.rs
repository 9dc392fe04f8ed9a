//! `config.toml`. A table with a fault falls back to its defaults, and the others stay in force.

use std::num::{NonZeroU16, NonZeroU32};
use std::path::Path;
use std::time::Duration;

use lanyard_providers::toml_file::TomlFile;
use serde::Deserialize;
use serde::de::DeserializeOwned;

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
}

impl NetworkConfig {
    /// Generous, because giving up on a slow refresh throws away the token that it rotated.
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

impl Config {
    /// The config in force, and the file's first fault.
    pub(crate) fn load(path: &Path) -> (Self, Option<String>) {
        if !path.exists() {
            return (Self::default(), None);
        }
        match TomlFile::read(path) {
            Ok(file) => Self::read(&file),
            Err(fault) => (Self::default(), Some(fault)),
        }
    }

    fn read(file: &TomlFile) -> (Self, Option<String>) {
        fn sound<T: Default + DeserializeOwned>(tables: &toml::Table, name: &str) -> T {
            tables.get(name).and_then(|table| table.clone().try_into().ok()).unwrap_or_default()
        }
        match file.parse() {
            Ok(config) => (config, None),
            Err(fault) => {
                let tables = file.parse().unwrap_or_default();
                let config = Self {
                    sync: sound(&tables, "sync"),
                    network: sound(&tables, "network"),
                    alerts: sound(&tables, "alerts"),
                    keys: sound(&tables, "keys"),
                    api: sound(&tables, "api"),
                    people: sound(&tables, "people"),
                    webhooks: sound(&tables, "webhooks"),
                };
                (config, Some(format!("{fault} Defaults stand in until it is mended.")))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_faulty_table_costs_only_itself() {
        let (config, fault) =
            Config::read(&TomlFile::new("config.toml", "[alerts]\ndesktop = false\n[sync]\ninterval_seconds = 0"));
        assert!(fault.unwrap().starts_with("config.toml, line 4: "));
        assert_eq!((config.alerts.desktop, config.sync.interval_seconds()), (false, 300));
    }
}
