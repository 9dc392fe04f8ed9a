//! Who is asking, and what they may do. A key never allows more than its user may.

mod api_keys;
mod audit;
mod authenticate;
mod find;
mod team;
mod trail;
mod wording;

use std::sync::Arc;

pub(crate) use audit::{AuditLog, Subject};
pub(crate) use authenticate::Credentials;
use derive_new::new;
use lanyard_protocol::{Ability, ApiError, ApiResult, ErrorCode, KeyKind, Role};
use lanyard_vault::{AccountKey, ApiKeyRow, Reach, UserRef, Vault};
pub(crate) use trail::Trail;

use crate::events::{Audience, Events};
use crate::settings::SettingsStore;

/// What a route demands before it looks at any account.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    AnyKey,
    Can(Ability),
    /// An admin or owner, with the ability to administer.
    Admin,
    /// The machine's owner, from any of their devices.
    Host,
    /// The machine's owner on the socket: for what touches its files or its life.
    Local,
    PairingCode,
}

impl Rule {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::AnyKey => "any-key",
            Self::Can(ability) => ability.as_str(),
            Self::Admin => "admin",
            Self::Host => "host",
            Self::Local => "local",
            Self::PairingCode => "pairing-code",
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Access {
    /// Whose accounts count as the caller's own.
    pub scope: UserRef,
    role: Role,
    /// `None` for the machine's owner on the socket.
    pub key: Option<ApiKeyRow>,
    /// The app's user that the key acts for: their identity and their name.
    acts_for: Option<(String, String)>,
}

pub(crate) fn forbidden(message: impl Into<String>) -> ApiError {
    ApiError::new(ErrorCode::Forbidden, message)
}

impl Access {
    pub(crate) const LOCAL: Self = Self { scope: UserRef::OWNER, role: Role::Owner, key: None, acts_for: None };

    pub(crate) fn has(&self, ability: Ability) -> bool {
        match &self.key {
            None => !matches!(ability, Ability::RefreshToken | Ability::ActForUsers),
            Some(key) => {
                key.view.abilities.contains(&ability) && (ability != Ability::Administer || self.acts_for.is_none())
            }
        }
    }

    pub(crate) fn is_admin(&self) -> bool {
        self.role >= Role::Admin
    }

    pub(crate) fn is_host(&self) -> bool {
        self.scope == UserRef::OWNER && self.has(Ability::Administer)
    }

    /// Whether the key is for chosen accounts only.
    pub(crate) fn is_confined(&self) -> bool {
        self.key.as_ref().is_some_and(|key| key.view.accounts.is_some())
    }

    /// An app's user is no colleague, and a key for chosen accounts is for those alone.
    pub(crate) fn is_in_directory_audience(&self) -> bool {
        self.acts_for.is_none() && !self.is_confined()
    }

    pub(crate) fn check(&self, rule: Rule) -> ApiResult<()> {
        let is_pairing_code = self.key.as_ref().is_some_and(|key| key.view.kind == KeyKind::Pairing);
        let refusal = match rule {
            Rule::PairingCode if is_pairing_code => return Ok(()),
            Rule::PairingCode => "This route takes a pairing code. `lanyard pair` makes one.".into(),
            _ if is_pairing_code => "A pairing code is good only for pairing.".into(),
            Rule::Can(ability) if !self.has(ability) => {
                format!("This needs a key with the ability {ability}. `lanyard grant create` makes one.")
            }
            Rule::Admin if !(self.is_admin() && self.has(Ability::Administer)) => "Only an admin can do this.".into(),
            Rule::Host if !self.is_host() => {
                "Only the owner of the computer that the daemon runs on can do this.".into()
            }
            Rule::Local if self.key.is_some() => {
                "This can be done only on the computer that the daemon runs on, without a key.".into()
            }
            _ => return Ok(()),
        };
        Err(forbidden(refusal))
    }

    /// Whether `ability` reaches what a user, or the organisation itself, holds.
    pub(crate) fn reaches(&self, ability: Ability, holder: UserRef) -> bool {
        let by_role = match ability {
            _ if holder == self.scope => true,
            _ if self.acts_for.is_some() || !holder.same_organization(self.scope) => false,
            Ability::Status => holder.is_shared() || self.is_admin(),
            Ability::Manage => self.is_admin(),
            // Not even an admin gets at a personal account's tokens or items.
            _ => holder.is_shared() && self.is_admin(),
        };
        by_role && self.has(ability)
    }

    pub(crate) fn may(&self, ability: Ability, account: AccountKey) -> bool {
        self.reaches(ability, account.scope()) && self.key.as_ref().is_none_or(|key| key.covers(account))
    }

    pub(crate) fn hears(&self, audience: Audience) -> bool {
        match audience {
            Audience::Everyone => true,
            Audience::Organization(scope) => scope.same_organization(self.scope),
            Audience::Host => self.is_host(),
            Audience::Account(ability, key) => self.may(ability, key),
            Audience::Managers(scope) => {
                self.reaches(Ability::Manage, scope)
                    && !self.is_confined()
                    && (scope == self.scope || scope.is_shared())
            }
        }
    }

    /// The accounts whose items may be read.
    pub(crate) fn item_reach(&self) -> Reach<'_> {
        Reach {
            scope: self.scope,
            with_shared: self.reaches(Ability::Items, self.scope.shared()),
            key: self.key.as_ref(),
        }
    }
}

#[derive(new)]
pub(crate) struct AccessControl {
    vault: Arc<Vault>,
    settings: Arc<SettingsStore>,
    events: Arc<Events>,
}
