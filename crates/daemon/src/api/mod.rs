//! The HTTP API: on the local socket, and on TCP where the config says so.

mod certificate;
mod gate;
mod listeners;
mod routes;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use futures_util::FutureExt;
use interprocess::local_socket::tokio::Listener;
use interprocess::local_socket::traits::tokio::Listener as _;
use lanyard_protocol::{Ability, Event};
use listeners::Listeners;
use routes::{Api, router};
use tokio::sync::Semaphore;

use crate::components::Components;
use crate::events::Audience;
use crate::http::{Peer, serve_peer};
use crate::runtime::Subscriber;
use crate::shutdown::Shutdown;

pub(crate) struct Server {
    router: Arc<Router>,
    /// Further clients wait in the system's queue, so that refreshes still have descriptors to work with.
    places: Arc<Semaphore>,
}

impl Server {
    /// Also opens the listeners that the config asks for, and has them follow it.
    pub(crate) fn start(app: &Arc<Components>, shutdown: &Arc<Shutdown>) -> Self {
        let listeners = Arc::new(Listeners::new(app.settings.clone(), app.webhooks.clone()));
        let router = Arc::new(router(Arc::new(Api {
            app: app.clone(),
            listeners: listeners.clone(),
            shutdown: shutdown.clone(),
        })));
        listeners.router.get_or_init(|| Arc::downgrade(&router));
        let mut new_settings = app.settings.watch();
        listeners.follow_settings();
        tokio::spawn(async move {
            while new_settings.changed().await.is_ok() {
                listeners.follow_settings();
            }
        });
        tokio::spawn(publish_views(app.clone(), app.changes.subscribe()));
        Self { router, places: Arc::new(Semaphore::new(app.descriptors / 2)) }
    }

    pub(crate) async fn serve(&self, listener: &Listener) -> Infallible {
        loop {
            let place = self.places.clone().acquire_owned().await;
            match listener.accept().await {
                Ok(stream) => {
                    let serving = serve_peer(stream, Router::clone(&self.router), Some(Peer::Socket));
                    tokio::spawn(serving.map(|_| drop(place)));
                }
                Err(error) => {
                    // Out of file descriptors, as a rule, which passes.
                    tracing::warn!("cannot accept a connection: {error}");
                    tokio::time::sleep(Duration::from_millis(200)).await;
                }
            }
        }
    }
}

/// Tells clients of each account that changes. A change to all comes with an event of its own.
async fn publish_views(app: Arc<Components>, changes: Arc<Subscriber>) {
    loop {
        let changed = changes.next().await.accounts.into_iter().filter(|_| app.events.has_listeners());
        for account in changed.filter_map(|key| app.vault.account(key).ok()) {
            let event = Event::AccountChanged { account: Box::new(app.accounts.view(&account)) };
            app.events.publish(Audience::Account(Ability::Status, account.key), event);
        }
        app.events.status_may_differ();
    }
}
