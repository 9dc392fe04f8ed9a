//! Changes, and who may hear of each.

use lanyard_protocol::{Ability, Event};
use lanyard_vault::{AccountKey, Scope};

use crate::access::Access;
use crate::daemon::Daemon;

#[derive(Clone, Copy)]
pub(crate) enum Audience {
    Everyone,
    /// The machine's owner.
    Host,
    /// Whoever has this ability on the account.
    Account(Ability, AccountKey),
    Organization(Scope),
    /// Whoever may connect accounts there.
    Managers(Scope),
}

#[derive(Clone)]
pub(crate) enum Notice {
    Event(Audience, Box<Event>),
    /// Each listener has a status of their own.
    StatusMayDiffer,
}

impl Audience {
    pub(crate) fn includes(self, access: &Access) -> bool {
        match self {
            Self::Everyone => true,
            Self::Organization(scope) => scope.same_organization(access.scope),
            Self::Host => access.is_host(),
            Self::Account(ability, key) => access.may(ability, key),
            Self::Managers(scope) => {
                access.reaches(Ability::Manage, scope)
                    && !access.is_confined()
                    && (scope == access.scope || scope.is_shared())
            }
        }
    }
}

impl Daemon {
    pub(crate) fn has_listeners(&self) -> bool {
        self.events.receiver_count() > 0
    }

    pub(crate) fn publish(&self, audience: Audience, event: Event) {
        // An error means only that nobody listens.
        let _ = self.events.send(Notice::Event(audience, Box::new(event)));
    }

    pub(crate) fn reload_clients(&self) {
        self.publish(Audience::Everyone, Event::Reload);
        self.status_may_differ.notify_one();
    }
}
