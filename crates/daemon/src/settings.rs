//! The config and the providers, read again whenever their files have changed.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use lanyard_protocol::Home;
use lanyard_providers::Registry;

use crate::config::Config;
use crate::daemon::Daemon;

type Stamps = Vec<(PathBuf, Option<SystemTime>, u64)>;

pub(crate) struct Settings {
    pub config: Config,
    pub providers: Registry,
    /// Faults in the files, each with file, line and cause.
    pub problems: Vec<String>,
    stamps: Stamps,
}

fn stamps(home: &Home) -> Stamps {
    let files = Registry::files(&home.providers_folder()).into_iter().chain([home.config_file()]);
    files.filter_map(|path| path.metadata().ok().map(|file| (path, file.modified().ok(), file.len()))).collect()
}

impl Settings {
    pub(crate) fn load(home: &Home) -> Self {
        let stamps = stamps(home);
        let (config, fault) = Config::load(&home.config_file());
        let providers = Registry::load(&home.providers_folder());
        let broken = providers.entries().filter_map(|(_, entry)| entry.provider.as_ref().err().cloned());
        let problems: Vec<String> = fault.into_iter().chain(broken).collect();
        problems.iter().for_each(|problem| tracing::warn!("{problem}"));
        Self { config, providers, problems, stamps }
    }
}

impl Daemon {
    /// As the files are now. It costs a look at each, which a token read avoids.
    pub(crate) fn current_settings(&self) -> Arc<Settings> {
        let loaded = self.settings();
        if loaded.stamps == stamps(&self.home) {
            return loaded;
        }
        let fresh = Arc::new(Settings::load(&self.home));
        *self.settings.write() = fresh.clone();
        // The change may be the mending of what failed.
        self.slots.each(|slot| slot.state().forgive_setup_faults());
        self.apply_api_config();
        self.apply_webhook_config();
        self.plan_all();
        self.upkeep.keys_may_be_due.notify_one();
        self.reload_clients();
        fresh
    }

    /// As last read.
    pub(crate) fn settings(&self) -> Arc<Settings> {
        self.settings.read().clone()
    }
}
