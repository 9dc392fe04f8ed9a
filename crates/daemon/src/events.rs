//! What clients hear of as it happens, and who may hear each.

use std::sync::Arc;
use std::time::Duration;

use derive_new::new;
use lanyard_protocol::{Ability, Event, SignIn};
use lanyard_vault::{AccountKey, AccountRow, UserRef};
use tokio::sync::{Notify, broadcast};

/// A client that falls further behind is told to read everything again.
const EVENT_BACKLOG: usize = 256;
/// A burst of changes gives one new status.
const SETTLE: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
pub(crate) enum Audience {
    Everyone,
    /// The machine's owner.
    Host,
    /// Whoever has this ability on the account.
    Account(Ability, AccountKey),
    Organization(UserRef),
    /// Whoever may connect accounts there.
    Managers(UserRef),
}

#[derive(Clone)]
pub(crate) enum ClientEvent {
    Event(Audience, Box<Event>),
    /// A step of a sign-in, and the account that it has connected.
    SignIn(UserRef, Box<SignIn>, Option<Arc<AccountRow>>),
    /// Each listener has a status of their own.
    StatusMayDiffer,
}

#[derive(new)]
pub(crate) struct Events {
    #[new(value = "broadcast::Sender::new(EVENT_BACKLOG)")]
    sender: broadcast::Sender<ClientEvent>,
    #[new(default)]
    status_may_differ: Notify,
}

impl Events {
    pub(crate) fn subscribe(&self) -> broadcast::Receiver<ClientEvent> {
        self.sender.subscribe()
    }

    pub(crate) fn listeners(&self) -> usize {
        self.sender.receiver_count()
    }

    pub(crate) fn has_listeners(&self) -> bool {
        self.listeners() > 0
    }

    pub(crate) fn send(&self, event: ClientEvent) {
        // An error means only that nobody listens.
        let _ = self.sender.send(event);
    }

    pub(crate) fn publish(&self, audience: Audience, event: Event) {
        self.send(ClientEvent::Event(audience, Box::new(event)));
    }

    pub(crate) fn status_may_differ(&self) {
        self.status_may_differ.notify_one();
    }

    /// Every open stream also checks its key again when it hears this.
    pub(crate) fn reload_clients(&self) {
        self.publish(Audience::Everyone, Event::Reload);
        self.status_may_differ();
    }

    pub(crate) async fn run(self: Arc<Self>) {
        loop {
            self.status_may_differ.notified().await;
            if self.has_listeners() {
                tokio::time::sleep(SETTLE).await;
                self.send(ClientEvent::StatusMayDiffer);
            }
        }
    }
}
