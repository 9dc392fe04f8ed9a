//! Webhooks make a sync prompt. Polling goes on underneath, so a lost delivery loses nothing.

mod intake;
mod manage;
mod pace;
mod plans;
mod processor;
mod receiver;
mod renewer;

use std::sync::Arc;

use derive_new::new;
use intake::Intake;
use lanyard_protocol::{Ability, Event};
use lanyard_providers::webhook::Scheme;
use lanyard_vault::{AccountKey, AccountRow, SubscriptionRow, Vault};
use pace::Processor;
use plans::Renewer;
use tokio::sync::watch;

use crate::events::{Audience, Events};
use crate::http::{Listening, Switch};
use crate::notifier::Notifier;
use crate::runtime::{Changes, Clock, WalScrubber};
use crate::sessions::Sessions;
use crate::settings::{SettingsStore, WebhookConfig};
use crate::sync::Syncer;
use crate::tokens::TokenManager;

#[derive(new)]
#[allow(clippy::too_many_arguments, reason = "it takes each lower component that it uses")]
pub(crate) struct Webhooks {
    vault: Arc<Vault>,
    settings: Arc<SettingsStore>,
    changes: Arc<Changes>,
    events: Arc<Events>,
    scrubber: Arc<WalScrubber>,
    clock: Arc<Clock>,
    notifier: Arc<Notifier>,
    sessions: Arc<Sessions>,
    tokens: Arc<TokenManager>,
    syncer: Arc<Syncer>,
    #[new(default)]
    listener: Switch<WebhookConfig, Listening>,
    #[new(default)]
    intake: Intake,
    #[new(default)]
    renewer: Renewer,
    #[new(default)]
    processor: Processor,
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

impl Webhooks {
    pub(crate) fn start(self: &Arc<Self>, mut vault_opened: watch::Receiver<()>) {
        let (webhooks, changes) = (self.clone(), self.changes.subscribe());
        tokio::spawn(self.clone().write_arrivals());
        tokio::spawn(self.clone().renew_when_due());
        tokio::spawn(self.clone().process_queue());
        tokio::spawn(async move {
            let planning = changes.follow(|_, account| account.into_iter().for_each(|account| webhooks.plan(account)));
            let resuming = async {
                while vault_opened.changed().await.is_ok() {
                    webhooks.reset();
                }
            };
            tokio::join!(planning, resuming);
        });
    }

    /// Starts, moves or stops the listener, as the config now says.
    pub(crate) fn follow_settings(self: &Arc<Self>) {
        let config = &self.settings.get().config.webhooks;
        let problem_before = self.problem();
        let has_changed = self.listener.apply("webhooks", config, config.listen, |address| {
            if config
                .public_url
                .as_ref()
                .is_some_and(|url| !matches!(url.scheme(), "https" | "http") || url.query().is_some())
            {
                return Err("public_url must be like https://hooks.example.com".into());
            }
            self.clone().listen(address).map_err(|error| error.to_string())
        });
        // Another vain try at a port that is taken changes nothing.
        if has_changed && (problem_before.is_none() || problem_before != self.problem()) {
            self.reset();
            self.events.status_may_differ();
        }
    }

    pub(crate) fn problem(&self) -> Option<String> {
        self.listener.problem()
    }

    /// Looks at every subscription and at the queue again, as for a vault that has just been opened or restored.
    pub(crate) fn reset(&self) {
        self.renewer.forget_plans();
        self.processor.wake();
        self.changes.all();
    }

    fn scheme_of(&self, provider: &str) -> Option<&'static dyn Scheme> {
        self.settings.get().usable(provider)?.connector.webhooks()
    }

    fn webhooks_changed(&self, key: AccountKey) {
        if let Some(AccountRow { name, .. }) =
            self.events.has_listeners().then(|| self.vault.account(key).ok()).flatten()
        {
            self.events.publish(Audience::Account(Ability::Manage, key), Event::WebhooksChanged { account: name });
        }
    }
}
