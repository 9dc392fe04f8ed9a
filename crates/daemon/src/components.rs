//! Every component, each made from those before it.

use std::sync::Arc;

use lanyard_protocol::Home;
use lanyard_providers::Http;
use lanyard_vault::{Mirror, SuppliedKey, Vault};
use tokio::sync::Notify;

use crate::access::{AccessControl, AuditLog};
use crate::accounts::Accounts;
use crate::addresses::Addresses;
use crate::alerts::{Alerts, run_alerts};
use crate::events::Events;
use crate::listener::Listener;
use crate::mirror_keeper::MirrorKeeper;
use crate::notifier::Notifier;
use crate::people::Directory;
use crate::platform;
use crate::proxy::ApiProxy;
use crate::request_log::RequestLog;
use crate::runtime::{Changes, Clock, Schedule, WalScrubber, run_schedule};
use crate::services::{Services, reconcile_in_background};
use crate::sessions::Sessions;
use crate::settings::SettingsStore;
use crate::sign_in::SignIns;
use crate::sync::Syncer;
use crate::tokens::TokenManager;
use crate::vault_keys::{VaultKeys, rotate_when_due};
use crate::webhooks::Webhooks;

/// Only what spans components is handed all of them: `admin`, `api` and the start and end of the process.
pub(crate) struct Components {
    /// How many files may be open. Clients get half of them, and requests to providers a quarter.
    pub descriptors: usize,
    pub vault: Arc<Vault>,
    pub mirror: Arc<Mirror>,
    pub clock: Arc<Clock>,
    pub changes: Arc<Changes>,
    pub events: Arc<Events>,
    pub scrubber: Arc<WalScrubber>,
    pub request_log: Arc<RequestLog>,
    pub settings: Arc<SettingsStore>,
    pub notifier: Arc<Notifier>,
    pub vault_keys: Arc<VaultKeys>,
    pub audit: Arc<AuditLog>,
    pub access_control: Arc<AccessControl>,
    pub sessions: Arc<Sessions>,
    pub tokens: Arc<TokenManager>,
    pub syncer: Arc<Syncer>,
    pub listener: Arc<Listener>,
    pub mirror_keeper: Arc<MirrorKeeper>,
    pub sign_ins: Arc<SignIns>,
    pub addresses: Arc<Addresses>,
    pub services: Arc<Services>,
    pub proxy: Arc<ApiProxy>,
    pub directory: Arc<Directory>,
    pub webhooks: Arc<Webhooks>,
    pub accounts: Arc<Accounts>,
    pub alerts: Arc<Alerts>,
}

/// Makes a component from shares of lower ones, and after the semicolon from values of its own.
macro_rules! make {
    ($component:ident($($lower:ident),* $(; $own:expr)?)) => {
        Arc::new($component::new($($lower.clone(),)* $($own)?))
    };
}

#[cfg(test)]
pub(crate) use make;

impl Components {
    pub(crate) fn new(home: Home, vault: Vault, key: Option<SuppliedKey>) -> Self {
        let (descriptors, vault, clock) = (platform::descriptor_limit(), Arc::new(vault), Arc::<Clock>::default());
        let mirror_lost = Arc::new(Notify::new());
        let lost = mirror_lost.clone();
        let mirror = Arc::new(Mirror::new(vault.clone(), &home.mirror(), move || lost.notify_one()));
        let (changes, events, scrubber) = (make!(Changes(vault)), make!(Events()), make!(WalScrubber(vault)));
        let request_log = Arc::new(RequestLog::new(&home, events.clone()));
        let log = request_log.clone();
        let http = Arc::new(Http::new(descriptors / 4, move |entry| log.record(entry)));
        let schedule = || Schedule::new(vault.clone(), clock.clone(), changes.clone());

        let settings = make!(SettingsStore(home, http, events));
        let notifier = make!(Notifier(vault, settings, scrubber));
        let vault_keys = make!(VaultKeys(vault, settings, changes, events, scrubber, notifier; key));
        let audit = make!(AuditLog(vault));
        let access_control = make!(AccessControl(vault, settings, events));
        let sessions = make!(Sessions(vault, settings, http));
        let tokens = make!(TokenManager(vault, settings, changes, events, scrubber, sessions; schedule()));
        let syncer = make!(Syncer(vault, mirror, settings, changes, events, sessions, tokens; schedule()));
        let listener = make!(Listener(vault, settings, clock, sessions, tokens, syncer));
        let mirror_keeper =
            make!(MirrorKeeper(vault, mirror, changes, events, scrubber, notifier, syncer; mirror_lost));
        let sign_ins = make!(SignIns(vault, settings, events, sessions, tokens, syncer, mirror_keeper));
        let addresses = make!(Addresses(vault, settings, http, sign_ins));
        let services = make!(Services(vault, settings, events, scrubber, http, access_control));
        let proxy = make!(ApiProxy(vault, access_control, sessions, tokens, syncer));
        let directory = make!(Directory(vault, mirror, settings, events, scrubber));
        let webhooks =
            make!(Webhooks(vault, settings, changes, events, scrubber, clock, notifier, sessions, tokens, syncer));
        let accounts = make!(Accounts(
            vault,
            mirror,
            settings,
            changes,
            events,
            scrubber,
            request_log,
            access_control,
            tokens,
            syncer,
            sign_ins,
            services,
            webhooks
        ));
        let alerts = make!(Alerts(vault, settings, events, notifier, tokens, sign_ins, accounts));
        Self {
            descriptors,
            vault,
            mirror,
            clock,
            changes,
            events,
            scrubber,
            request_log,
            settings,
            notifier,
            vault_keys,
            audit,
            access_control,
            sessions,
            tokens,
            syncer,
            listener,
            mirror_keeper,
            sign_ins,
            addresses,
            services,
            proxy,
            directory,
            webhooks,
            accounts,
            alerts,
        }
    }

    /// Starts the background work. The vault opens last, so that everything hears of it.
    pub(crate) fn start(&self) {
        self.clock.watch_for_jumps();
        tokio::spawn(self.events.clone().run());
        tokio::spawn(self.scrubber.clone().run());
        tokio::spawn(self.audit.clone().run());
        tokio::spawn(rotate_when_due(self.vault_keys.clone()));
        tokio::spawn(self.tokens.clone().run());
        tokio::spawn(run_schedule(self.syncer.clone(), self.settings.watch()));
        tokio::spawn(self.listener.clone().run(self.changes.subscribe()));
        tokio::spawn(reconcile_in_background(self.services.clone(), self.vault_keys.watch()));
        self.mirror_keeper.start(self.vault_keys.watch());
        self.webhooks.start(self.vault_keys.watch());
        tokio::spawn(run_alerts(self.alerts.clone(), self.changes.subscribe()));
        self.vault_keys.start_unlocking();
    }

    /// The last writes of a daemon that stops.
    pub(crate) fn finish(&self) {
        if let Err(error) = self.tokens.require_tokens_on_disk() {
            tracing::error!("{error}");
        }
        if !self.vault.is_locked() {
            self.audit.write();
            self.tokens.write_uses();
            self.scrubber.now();
        }
        self.mirror.close();
    }
}
