//! The state that every part of the daemon shares. Each part adds its own methods to [`Daemon`].

use std::sync::{Arc, Weak};

use lanyard_protocol::{Ability, ApiError, ErrorCode, Event, Home};
use lanyard_providers::{Fault, Http};
use lanyard_vault::{AccountKey, SuppliedKey, Vault, VaultError};
use parking_lot::RwLock;
use tokio::sync::{Notify, OnceCell, broadcast};

use crate::access::AuditLog;
use crate::alerts::Alerts;
use crate::clock::Clock;
use crate::events::{Audience, Notice};
use crate::hosted::Hosted;
use crate::network::Network;
use crate::request_log::RequestLog;
use crate::restart::Restart;
use crate::schedule::Schedule;
use crate::settings::Settings;
use crate::sign_in::SignIns;
use crate::slot::Slots;
use crate::unlock::Unlocker;
use crate::upkeep::Upkeep;
use crate::webhooks::Webhooks;

/// A client that falls further behind is told to read everything again.
const EVENT_BACKLOG: usize = 256;

pub(crate) struct Daemon {
    /// For the parts that start tasks of their own.
    pub me: Weak<Self>,
    pub audit_log: AuditLog,
    pub network: Network,
    pub webhooks: Webhooks,
    pub hosted: Hosted,
    pub home: Home,
    /// How many files may be open. Clients get half of them, and requests to providers a quarter.
    pub descriptors: usize,
    pub vault: Vault,
    pub http: Arc<Http>,
    pub request_log: Arc<RequestLog>,
    pub settings: RwLock<Arc<Settings>>,
    pub slots: Slots,
    pub clock: Clock,
    pub restart: Restart,
    pub schedule: Schedule,
    pub sign_ins: SignIns,
    pub alerts: Alerts,
    pub unlocker: Unlocker,
    pub upkeep: Upkeep,
    pub sandbox: OnceCell<lanyard_sandbox::Sandbox>,
    pub events: broadcast::Sender<Notice>,
    pub status_may_differ: Notify,
    pub stop_requested: Notify,
    /// Held for reading from a token request until its answer is stored, so that whoever needs
    /// the tokens at rest can wait for that.
    pub exchanges: tokio::sync::RwLock<()>,
    /// Held for reading by each sync.
    pub syncs: tokio::sync::RwLock<()>,
}

/// Why work for an account failed.
#[derive(Clone, Debug)]
pub(crate) enum Failure {
    Provider(Fault),
    Own(ApiError),
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Provider(fault)
    }
}

impl From<ApiError> for Failure {
    fn from(error: ApiError) -> Self {
        Self::Own(error)
    }
}

impl From<VaultError> for Failure {
    fn from(error: VaultError) -> Self {
        Self::Own(error.into())
    }
}

impl From<Failure> for ApiError {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Provider(fault) => fault.into(),
            Failure::Own(error) => error,
        }
    }
}

pub(crate) fn internal_fault() -> ApiError {
    ApiError::new(ErrorCode::Internal, "The daemon hit an internal fault. Try again; lanyardd.log has the place.")
}

impl Daemon {
    pub(crate) fn new(home: Home, vault: Vault, key: Option<SuppliedKey>) -> Arc<Self> {
        let events = broadcast::Sender::new(EVENT_BACKLOG);
        let request_log = Arc::new(RequestLog::new(&home, events.clone()));
        let log = request_log.clone();
        let (descriptors, settings) = (crate::platform::descriptor_limit(), Settings::load(&home, None));
        let http = Arc::new(Http::new(descriptors / 4, move |entry| log.record(entry)));
        http.set_network(settings.network.clone());
        Arc::new_cyclic(|me| Self {
            me: me.clone(),
            audit_log: AuditLog::default(),
            network: Network::default(),
            webhooks: Webhooks::default(),
            hosted: Hosted::default(),
            request_log,
            settings: RwLock::new(Arc::new(settings)),
            http,
            descriptors,
            home,
            vault,
            slots: Slots::default(),
            clock: Clock::start(),
            restart: Restart::new(),
            schedule: Schedule::default(),
            sign_ins: SignIns::default(),
            alerts: Alerts::default(),
            unlocker: Unlocker::new(key),
            upkeep: Upkeep::default(),
            sandbox: OnceCell::new(),
            events,
            status_may_differ: Notify::new(),
            stop_requested: Notify::new(),
            syncs: tokio::sync::RwLock::new(()),
            exchanges: tokio::sync::RwLock::new(()),
        })
    }

    /// Runs a write or a long read without holding up other requests.
    pub(crate) fn on_disk<T>(&self, work: impl FnOnce(&Vault) -> T) -> T {
        tokio::task::block_in_place(|| work(&self.vault))
    }

    /// Follows every change to an account: plans its next work and tells the clients.
    pub(crate) fn account_changed(&self, key: AccountKey) {
        match self.vault.account(key) {
            Ok(account) => {
                self.plan(&account);
                if self.has_listeners() {
                    self.publish(
                        Audience::Account(Ability::Status, key),
                        Event::AccountChanged { account: Box::new(self.view(&account)) },
                    );
                }
            }
            Err(VaultError::NoAccount) => self.slots.remove(key),
            Err(error) => tracing::error!("{error}"),
        }
        self.status_may_differ.notify_one();
    }
}
