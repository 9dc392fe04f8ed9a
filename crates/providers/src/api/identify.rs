//! Asking who a token belongs to.

use serde_json::json;

use crate::identity::unknown_identity;
use crate::json::Fields;
use crate::{Api, Connector, FaultKind, Identity, Outcome, oauth};

impl dyn Connector {
    /// `None` when the provider has no way to tell.
    pub async fn identify(&self, api: &Api<'_>) -> Outcome<Option<Identity>> {
        match self.own_identity(api).await? {
            None => from_manifest(api).await,
            own => Ok(own),
        }
    }
}

impl Api<'_> {
    /// Asks the provider whether it takes the token. False when there is nothing to ask.
    pub async fn check_token(&self) -> Outcome<bool> {
        if self.session.provider.connector.identify(self).await?.is_some() {
            return Ok(true);
        }
        if self.resolve("").is_err() {
            return Ok(false);
        }
        // The base may be no resource, but an API that knows that much has let the token in.
        match self.get("").send().await {
            Err(fault) if !matches!(fault.kind, FaultKind::NoAccess | FaultKind::Refused) => Err(fault),
            _ => Ok(true),
        }
    }
}

/// Asks as the manifest's `[identity]` says, or else the issuer's userinfo endpoint.
async fn from_manifest(api: &Api<'_>) -> Outcome<Option<Identity>> {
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
