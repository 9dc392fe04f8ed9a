//! Passes updates to the page, which exists only while the window is open.

use std::sync::{Mutex, MutexGuard, PoisonError};

use lanyard_client::Client;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, Event};
use tauri::ipc::Channel;

use crate::link::{Daemon, Update};

#[derive(Default)]
pub struct Page(Mutex<Inner>);

#[derive(Default)]
struct Inner {
    channel: Option<Channel<Update>>,
    daemon: Daemon,
    /// A request that opened the window, kept until its page has loaded.
    destination: Option<Update>,
}

impl Page {
    /// Tells a page that has just loaded what it missed.
    pub fn attach(&self, channel: Channel<Update>) {
        let mut inner = self.lock();
        inner.channel = Some(channel);
        inner.deliver(Update::Daemon(inner.daemon.clone()));
        if matches!(inner.daemon, Daemon::Running { .. }) {
            inner.deliver(Update::Event(Event::Reload));
        }
        if let Some(request) = inner.destination.take() {
            inner.deliver(request);
        }
    }

    /// Pairing redirects every call at once, while the page still shows the old daemon's accounts.
    /// Disconnect must not reach an account of the same name on the other computer.
    pub fn require_shown(&self, client: &Client) -> ApiResult<()> {
        let address = client.remote_address();
        match &self.lock().daemon {
            Daemon::Running { paired_with } if *paired_with != address => Err(ApiError::new(
                ErrorCode::Conflict,
                "This device’s pairing has changed. Quit Lanyard from the tray, and launch it again.",
            )),
            _ => Ok(()),
        }
    }

    pub fn detach(&self) {
        self.lock().channel = None;
    }

    pub fn send(&self, update: &Update) {
        let mut inner = self.lock();
        match update {
            Update::Daemon(daemon) => inner.daemon = daemon.clone(),
            Update::Open(_) if inner.channel.is_none() => inner.destination = Some(update.clone()),
            Update::Open(_) | Update::Event(_) => {}
        }
        inner.deliver(update.clone());
    }

    fn lock(&self) -> MutexGuard<'_, Inner> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Inner {
    fn deliver(&self, update: Update) {
        if let Some(channel) = &self.channel {
            // It fails only while the window closes, and the next page reads everything anew.
            let _ = channel.send(update);
        }
    }
}
