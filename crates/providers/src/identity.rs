//! Who a token belongs to.

use jiff::Timestamp;
use lanyard_protocol::text;
use serde_json::{Map, Value};

use crate::ProviderError;
use crate::json::{Fields, fields};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Identity {
    /// Stable for the life of the account.
    pub id: String,
    pub label: Option<String>,
    pub metadata: Map<String, Value>,
    /// When the token that was used runs out, where the provider says so.
    pub token_expires_at: Option<Timestamp>,
}

impl Identity {
    pub(crate) fn new(id: String, label: Option<String>) -> Self {
        Self { id, label: label.map(|label| text::excerpt(&label, 200)), ..Self::default() }
    }

    /// Adds metadata from a `json!` object.
    pub(crate) fn with(self, metadata: Value) -> Self {
        Self { metadata: fields(metadata), ..self }
    }

    /// From OpenID Connect claims.
    pub(crate) fn from_claims(claims: &Value) -> Option<Self> {
        let label = ["/email", "/preferred_username", "/name", "/sub"].iter().find_map(|claim| claims.text(claim));
        Some(Self::new(claims.text("/sub")?, label))
    }
}

pub(crate) fn unknown_identity() -> ProviderError {
    ProviderError::no_answer("The provider did not say who the account is. Try again later.")
}
