//! Who a token belongs to.

use jiff::Timestamp;
use lanyard_protocol::text;
use serde_json::{Map, Value, json};

use crate::connector::fields;
use crate::json::Fields;
use crate::{Api, Fault, Outcome, oauth};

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

pub(crate) fn unknown_identity() -> Fault {
    Fault::no_answer("The provider did not say who the account is. Try again later.")
}

/// Asks as the manifest's `[identity]` says, or else the issuer's userinfo endpoint.
pub(crate) async fn from_manifest(api: &Api<'_>) -> Outcome<Option<Identity>> {
    let Some(rule) = &api.session.manifest().identity else {
        let Some(url) = oauth::userinfo_url(api.session).await? else { return Ok(None) };
        return Ok(Identity::from_claims(&api.get_declared(Ok(url)).send().await?.json));
    };
    let call = if rule.url.contains("://") { api.get_declared(api.session.url(&rule.url)) } else { api.get(&rule.url) };
    let call = match &rule.graphql {
        Some(query) => call.posting(json!({"query": query})),
        None => call,
    };
    let reply = call.send().await?;
    let (token_expires_at, reply) = (api.session.provider.connector.token_expiry(&reply), reply.json);
    let id: Vec<String> =
        rule.id.iter().map(|pointer| reply.text(pointer)).collect::<Option<_>>().ok_or_else(unknown_identity)?;
    let metadata = rule.metadata.iter().filter_map(|(name, pointer)| Some((name.clone(), reply.text(pointer)?.into())));
    let label = rule.label.iter().find_map(|pointer| reply.text(pointer));
    Ok(Some(Identity { metadata: metadata.collect(), token_expires_at, ..Identity::new(id.join(":"), label) }))
}
