use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::{OnConflict, PartChoice, Secret, SignInMethod};
use lanyard_providers::Session;
use lanyard_providers::oauth::Registration;
use lanyard_vault::{AccountRow, UserRef};
use serde_json::{Map, Value};

/// A sign-in with all that it needs.
pub(super) struct Attempt {
    pub scope: UserRef,
    pub session: Session,
    pub method: SignInMethod,
    pub name: Option<String>,
    pub reconnects: Option<AccountRow>,
    /// For the methods of OAuth. Where Lanyard registers itself, it is set when the sign-in starts.
    pub client: Option<OAuthClient>,
    pub registration: Option<Registration>,
    pub token: Option<Secret>,
    /// The token is `gh`'s.
    pub is_borrowed: bool,
    pub scopes: Vec<String>,
    /// `None` leaves the choice of an account that is there.
    pub sync_parts: Option<PartChoice>,
    pub fields: Map<String, Value>,
    pub on_conflict: OnConflict,
    pub selects_account: bool,
    pub can_paste: bool,
}

impl Attempt {
    /// A server may have registered the client for fewer than were wanted.
    pub(super) fn scopes_to_ask_for(&self) -> Vec<String> {
        self.registration
            .as_ref()
            .map_or_else(|| self.scopes.clone(), |registration| registration.allowed(&self.scopes))
    }
}
