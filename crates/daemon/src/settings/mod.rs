//! The config and the providers, read again whenever their files have changed.

mod config;
mod files;
mod loaded;

use std::sync::Arc;

pub(crate) use config::{ApiConfig, Config, EmailConfig, WebhookConfig};
pub(crate) use files::save_settings_file;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, Home};
use lanyard_providers::{Http, Provider};
pub(crate) use loaded::{Settings, config_folder};
use parking_lot::RwLock;
use tokio::sync::watch;

use crate::events::Events;

pub(crate) struct SettingsStore {
    pub home: Home,
    http: Arc<Http>,
    events: Arc<Events>,
    loaded: RwLock<Arc<Settings>>,
    changed: watch::Sender<()>,
}

impl SettingsStore {
    pub(crate) fn new(home: Home, http: Arc<Http>, events: Arc<Events>) -> Self {
        let loaded = Settings::load(&home, None);
        http.set_network(loaded.network.clone());
        Self { home, http, events, loaded: RwLock::new(Arc::new(loaded)), changed: watch::Sender::default() }
    }

    /// As last read.
    pub(crate) fn get(&self) -> Arc<Settings> {
        self.loaded.read().clone()
    }

    /// As the files are now. It costs a look at each, which a token read avoids.
    pub(crate) fn current(&self) -> Arc<Settings> {
        let loaded = self.get();
        let has_changed = loaded.is_outdated(&self.home);
        if !has_changed && !loaded.is_retry_due() {
            return loaded;
        }
        let fresh = Arc::new(Settings::load(&self.home, Some(&loaded)));
        *self.loaded.write() = fresh.clone();
        if has_changed || fresh.problems != loaded.problems {
            self.http.set_network(fresh.network.clone());
            self.changed.send_replace(());
            self.events.reload_clients();
        }
        fresh
    }

    /// Ticks when new settings have been read.
    pub(crate) fn watch(&self) -> watch::Receiver<()> {
        self.changed.subscribe()
    }

    /// A provider that a request names.
    pub(crate) fn provider(&self, id: &str) -> ApiResult<Arc<Provider>> {
        let settings = self.current();
        let code = if settings.providers.entry(id).is_some() { ErrorCode::ProviderSetup } else { ErrorCode::NotFound };
        settings.providers.get(id).cloned().map_err(|fault| ApiError::new(code, fault.message))
    }
}
