//! Webhooks make a sync prompt. Polling goes on underneath, so a lost delivery loses nothing.

mod keeper;
mod manage;
mod processor;
mod receiver;

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::sync::Arc;

use lanyard_protocol::{Ability, Event};
use lanyard_providers::webhook::Scheme;
use lanyard_vault::{AccountKey, AccountRow, SubscriptionRow};
use serde::Deserialize;
use url::Url;

use crate::daemon::Daemon;
use crate::events::Audience;
use crate::network::listener::{Listening, Switch};

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct WebhookConfig {
    listen: Option<SocketAddr>,
    /// Where providers reach that listener: a tunnel, or a proxy that adds TLS.
    public_url: Option<Url>,
    max_queued: Option<NonZeroU32>,
}

#[derive(Default)]
pub(crate) struct Webhooks {
    listener: Switch<WebhookConfig, Listening>,
    intake: receiver::Intake,
    keeper: keeper::Keeper,
    processor: processor::Processor,
}

pub(crate) fn start(daemon: &Arc<Daemon>) {
    daemon.apply_webhook_config();
    tokio::spawn(receiver::write_arrivals(daemon.clone()));
    tokio::spawn(keeper::run(daemon.clone()));
    tokio::spawn(processor::run(daemon.clone()));
}

impl WebhookConfig {
    /// Without `public_url`, only hooks that are made by hand work, from this network.
    fn base_url(&self) -> Option<String> {
        let listen = self.listen?;
        Some(
            self.public_url
                .as_ref()
                .map_or(format!("http://{listen}"), |url| url.as_str().trim_end_matches('/').to_owned()),
        )
    }

    fn url_of(&self, row: &SubscriptionRow) -> String {
        self.base_url()
            .map_or(row.standing.url.clone(), |base| format!("{base}/api/webhooks/{}/{}", row.scheme, row.public_id))
    }

    fn is_public(&self) -> bool {
        self.listen.is_some() && self.public_url.is_some()
    }
}

impl Daemon {
    pub(crate) fn apply_webhook_config(&self) {
        let config = &self.settings().config.webhooks;
        let has_changed = self.webhooks.listener.apply("webhooks", config, config.listen, |address| {
            if config
                .public_url
                .as_ref()
                .is_some_and(|url| !matches!(url.scheme(), "https" | "http") || url.query().is_some())
            {
                return Err("public_url must be like https://hooks.example.com".into());
            }
            receiver::listen(self.me.upgrade().ok_or("the daemon is stopping")?, address)
                .map_err(|error| error.to_string())
        });
        if has_changed {
            self.webhooks.keeper.forget_plans();
        }
    }

    pub(crate) fn webhook_problem(&self) -> Option<String> {
        self.webhooks.listener.problem()
    }

    /// For a vault that has just been opened or restored.
    pub(crate) fn resume_webhooks(&self) {
        self.webhooks.keeper.forget_plans();
        self.webhooks.processor.wake();
    }

    fn scheme_of(&self, provider: &str) -> Option<&'static dyn Scheme> {
        self.settings().providers.entry(provider)?.provider.as_ref().ok()?.connector.webhooks()
    }

    fn webhooks_changed(&self, key: AccountKey) {
        if let Some(AccountRow { name, .. }) = self.has_listeners().then(|| self.vault.account(key).ok()).flatten() {
            self.publish(Audience::Account(Ability::Manage, key), Event::WebhooksChanged { account: name });
        }
    }
}
