//! Accounts that Lanyard makes on an organisation's own servers.
//!
//! What is about to be asked of a service is recorded first, so a crash leaves work that
//! [`settle`] finishes.

mod change;
mod create;
mod find;
mod settle;
mod setup;

use std::collections::HashMap;
use std::sync::Arc;

use lanyard_protocol::{ApiError, ApiResult, ErrorCode, Event, text};
use lanyard_providers::hosted::{Link, Service, Values};
use lanyard_vault::Scope;
use parking_lot::Mutex;
pub(crate) use settle::run;
use tokio::sync::{Notify, OwnedMutexGuard};

use crate::access::forbidden;
use crate::daemon::{Daemon, internal_fault};
use crate::events::Audience;

type Turn = Arc<tokio::sync::Mutex<()>>;

#[derive(Default)]
pub(crate) struct Hosted {
    /// By organisation and service.
    turns: Mutex<HashMap<(Scope, &'static str), Turn>>,
    /// Held for reading by each piece of work on a service.
    pub at_work: tokio::sync::RwLock<()>,
    pub may_be_unsettled: Notify,
}

fn not_set_up(service: &Service) -> ApiError {
    let (name, id) = (&service.manifest().name, service.id);
    forbidden(format!("{name} is not set up. An admin does that in the window, or with `lanyard service setup {id}`."))
}

impl Daemon {
    pub(crate) fn hosted_service(&self, id: &str) -> Option<&'static Service> {
        self.current_settings().providers.service(id)
    }

    /// A service that a request names.
    pub(crate) fn service(&self, id: &str) -> ApiResult<&'static Service> {
        self.hosted_service(id).ok_or_else(|| {
            let message = format!("There is no service {}. `lanyard service list` shows them.", text::excerpt(id, 64));
            ApiError::new(ErrorCode::NotFound, message)
        })
    }

    fn require_set_up(&self, scope: Scope, service: &Service) -> ApiResult<()> {
        if self.vault.service(scope, service.id)?.has_settings { Ok(()) } else { Err(not_set_up(service)) }
    }

    async fn take_turn(&self, scope: Scope, service: &'static Service) -> OwnedMutexGuard<()> {
        let turn = self.hosted.turns.lock().entry((scope.shared(), service.id)).or_default().clone();
        turn.lock_owned().await
    }

    fn link(&self, service: &'static Service, settings: Values) -> ApiResult<Link> {
        Link::new(service, settings, self.http.clone(), self.settings().config.network.timeout())
    }

    /// Does `work` while nothing else uses the service. A caller who leaves does not stop it.
    async fn on_service<T, F>(
        self: &Arc<Self>,
        scope: Scope,
        service: &'static Service,
        work: impl FnOnce(Arc<Self>, Arc<Link>) -> F + Send + 'static,
    ) -> ApiResult<T>
    where
        T: Send + 'static,
        F: Future<Output = ApiResult<T>> + Send,
    {
        let daemon = self.clone();
        let task = tokio::spawn(async move {
            let turn = daemon.take_turn(scope, service).await;
            let at_work = daemon.hosted.at_work.read().await;
            let settings = daemon.vault.service_settings(scope, service.id)?.ok_or_else(|| not_set_up(service))?;
            let link = Arc::new(daemon.link(service, Values(settings))?);
            let outcome = work(daemon.clone(), link.clone()).await;
            drop((turn, at_work));
            service.provisioner.sign_out(&link).await;
            outcome
        });
        task.await.map_err(|_| internal_fault())?
    }

    fn services_changed(&self, scope: Scope) {
        self.publish(Audience::Organization(scope), Event::ServicesChanged);
        self.status_may_differ.notify_one();
    }
}
