//! Sign-ins, from the request to a stored account. Nothing is stored unless one succeeds.

mod admin_request;
mod app_password;
mod attempt;
mod borrow;
mod callback;
mod credentials;
mod finish;
mod guides;
mod pending;
mod prepare;
mod register;
mod sandbox;
mod start;

use std::sync::Arc;

use callback::Listeners;
use derive_new::new;
pub(crate) use guides::permissions;
use lanyard_vault::Vault;
pub(crate) use pending::Pending;
use pending::PendingSignIns;
pub(crate) use prepare::field_values;
use register::Registrations;

use crate::events::Events;
use crate::mirror_keeper::MirrorKeeper;
use crate::sessions::Sessions;
use crate::settings::SettingsStore;
use crate::sync::Syncer;
use crate::tokens::TokenManager;

#[derive(new)]
pub(crate) struct SignIns {
    vault: Arc<Vault>,
    settings: Arc<SettingsStore>,
    events: Arc<Events>,
    sessions: Arc<Sessions>,
    tokens: Arc<TokenManager>,
    syncer: Arc<Syncer>,
    mirror_keeper: Arc<MirrorKeeper>,
    #[new(default)]
    pub pending: Arc<PendingSignIns>,
    #[new(default)]
    listeners: Listeners,
    #[new(default)]
    registrations: Registrations,
}
