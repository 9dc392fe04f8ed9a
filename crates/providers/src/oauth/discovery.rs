//! A provider's endpoints: from its manifest, and else from its issuer (OIDC Discovery, RFC 8414).

use std::time::{Duration, Instant};

use lanyard_protocol::SignInMethod;
use serde_json::Value;
use url::Url;

use crate::connector::Endpoints;
use crate::json::Fields;
use crate::manifest::{ClientAuth, Manifest};
use crate::net::safe_url;
use crate::{Outcome, Provider, ProviderError, Session};

/// The session value that is there when Lanyard registered the client itself: where its secret goes.
pub(super) const REGISTERED_AUTH_VALUE: &str = "registered_client_auth";
const FRESH_FOR: Duration = Duration::from_secs(6 * 3600);
const OPENID: &str = "/.well-known/openid-configuration";
const OAUTH: &str = "/.well-known/oauth-authorization-server";

/// What a provider offers, as far as that is known.
pub struct Offer {
    pub methods: Vec<SignInMethod>,
    pub scopes: Vec<String>,
    takes_registrations: bool,
}

impl Offer {
    /// Asks the issuer, if there is one.
    pub async fn of(session: &Session) -> Outcome<Self> {
        Endpoints::complete(session).await.map(|_| Self::known(&session.provider))
    }

    /// What a sign-in asks for.
    pub async fn scopes_of(session: &Session) -> Outcome<Vec<String>> {
        Ok(Endpoints::of(session).await?.scopes)
    }

    /// Until the issuer has answered, this is all that the manifest allows.
    pub fn known(provider: &Provider) -> Self {
        let (manifest, known) = (&provider.manifest, provider.discovery.lock());
        let Some((_, endpoints)) = known.as_ref() else {
            return Self {
                methods: manifest.methods.clone(),
                scopes: manifest.oauth.scopes.clone(),
                takes_registrations: false,
            };
        };
        let grants = &endpoints.grant_types;
        let is_offered = |method: &SignInMethod| match method {
            SignInMethod::Token => true,
            SignInMethod::Browser => endpoints.authorize.is_some(),
            SignInMethod::Device => endpoints.device.is_some(),
            SignInMethod::ClientCredentials => {
                grants.is_empty() || grants.iter().any(|grant| grant == "client_credentials")
            }
        };
        Self {
            methods: manifest.methods.iter().copied().filter(is_offered).collect(),
            scopes: endpoints.scopes.clone(),
            takes_registrations: endpoints.register.is_some(),
        }
    }

    /// Whether Lanyard can register itself for a method. An app that acts as itself needs rights that only a person gives.
    pub fn registers_for(&self, method: SignInMethod) -> bool {
        self.takes_registrations
            && matches!(method, SignInMethod::Browser | SignInMethod::Device)
            && self.methods.contains(&method)
    }
}

impl Endpoints {
    pub(super) async fn of(session: &Session) -> Outcome<Self> {
        Self::discover(session, false).await
    }

    /// Some servers name their revocation, device and registration endpoints only in the document of RFC 8414.
    pub(super) async fn complete(session: &Session) -> Outcome<Self> {
        Self::discover(session, true).await
    }

    async fn discover(session: &Session, wants_all: bool) -> Outcome<Self> {
        let manifest = session.manifest();
        let Some(issuer) = &manifest.oauth.issuer else { return Ok(Self::combine(manifest, &Value::Null)) };
        let cached = session.provider.discovery.lock().clone();
        if let Some((at, endpoints)) = &cached
            && at.elapsed() < FRESH_FOR
            && (endpoints.is_complete || !wants_all)
        {
            return Ok(endpoints.clone());
        }
        match read_documents(session, issuer, wants_all).await {
            Ok(endpoints) => Ok(session.provider.discovery.lock().insert((Instant::now(), endpoints)).1.clone()),
            Err(fault) => cached.map(|(_, endpoints)| endpoints).ok_or(fault),
        }
    }

    fn combine(manifest: &Manifest, document: &Value) -> Self {
        let oauth = &manifest.oauth;
        let list = |pointer| document.each(pointer).filter_map(|word| word.text("")).collect::<Vec<_>>();
        let auth_methods = list("/token_endpoint_auth_methods_supported");
        let accepts = |method: &str| auth_methods.iter().any(|listed| listed == method);
        let body_only = accepts("client_secret_post") && !accepts("client_secret_basic");
        // A server need not list every scope that it has, so those that the manifest states are all asked for.
        let (mut scopes, advertised) = (oauth.scopes.clone(), list("/scopes_supported"));
        if oauth.has_default_scopes() && !advertised.is_empty() {
            scopes.retain(|scope| advertised.contains(scope));
        }
        let device = oauth.device_url.clone().or_else(|| document.text("/device_authorization_endpoint"));
        let revoke = oauth.revoke_url.clone().or_else(|| document.text("/revocation_endpoint"));
        let register = document.text("/registration_endpoint");
        Self {
            authorize: oauth.authorize_url.clone().or_else(|| document.text("/authorization_endpoint")),
            token: oauth.token_url.clone().or_else(|| document.text("/token_endpoint")),
            is_complete: device.is_some() && revoke.is_some() && (register.is_some() || oauth.client_id.is_some()),
            register,
            auth_methods,
            device,
            revoke,
            userinfo: document.text("/userinfo_endpoint"),
            client_auth: if body_only { ClientAuth::Body } else { oauth.client_auth },
            issuer: document.text("/issuer"),
            sends_issuer: document["authorization_response_iss_parameter_supported"] == true,
            scopes,
            grant_types: list("/grant_types_supported"),
        }
    }

    /// Where the session's client puts its secret.
    pub(super) fn auth_for(&self, session: &Session) -> ClientAuth {
        registered_auth(session).unwrap_or(self.client_auth)
    }

    pub(super) fn require(&self, session: &Session, endpoint: &Option<String>, key: &str) -> Outcome<Url> {
        let missing = || {
            ProviderError::setup(format!(
                "{} has no {key}. Set it in the manifest, or sign in another way.",
                session.manifest().name
            ))
        };
        session.url(endpoint.as_ref().ok_or_else(missing)?)
    }
}

pub(super) fn registered_auth(session: &Session) -> Option<ClientAuth> {
    serde_json::from_value(session.values.get(REGISTERED_AUTH_VALUE)?.clone()).ok()
}

pub(crate) async fn userinfo_url(session: &Session) -> Outcome<Option<Url>> {
    let has_openid = |scopes: &[String]| scopes.iter().any(|scope| scope == "openid");
    if !has_openid(&session.manifest().oauth.scopes) {
        return Ok(None);
    }
    let Endpoints { userinfo, scopes, .. } = Endpoints::of(session).await?;
    userinfo.filter(|_| has_openid(&scopes)).map(|url| session.url(&url)).transpose()
}

/// Whether a document's `issuer` covers this one. A server of many tenants has a placeholder in its path.
pub(super) fn names_issuer(named: &str, issuer: &str) -> bool {
    let [named, issuer] = [named, issuer].map(|url| url.split('/').collect::<Vec<_>>());
    // The first three parts are the scheme, nothing, and the host.
    let is_placeholder = |index: usize| index >= 3 && named[index].starts_with('{') && named[index].ends_with('}');
    named.len() == issuer.len() && (0..named.len()).all(|index| named[index] == issuer[index] || is_placeholder(index))
}

async fn read_documents(session: &Session, issuer: &str, wants_all: bool) -> Outcome<Endpoints> {
    let issuer = issuer.trim().trim_end_matches(OPENID).trim_end_matches(OAUTH).trim_end_matches('/');
    let base = safe_url(issuer).map_err(|cause| ProviderError::setup(format!("The issuer {cause}.")))?;
    let (origin, path) = (base.origin().ascii_serialization(), base.path().trim_end_matches('/'));
    let mut addresses = vec![format!("{issuer}{OPENID}"), format!("{origin}{OAUTH}{path}"), format!("{issuer}{OAUTH}")];
    addresses.dedup();

    let (mut merged, mut status) = (Value::Null, 0);
    for address in addresses {
        let reply = match session.get_public("discovery", session.url(&address)?).await {
            Ok(reply) if reply.status < 500 || merged.is_null() => reply,
            Err(fault) if merged.is_null() => return Err(fault),
            _ => return Ok(Endpoints::combine(session.manifest(), &merged)),
        };
        status = reply.status;
        match reply.json.text("/issuer").filter(|_| reply.is_success()) {
            Some(named) if names_issuer(named.trim_end_matches('/'), issuer) => {
                // The earlier document has the last word.
                let fields = [reply.json, merged].into_iter().filter_map(|document| document.as_object().cloned());
                merged = Value::Object(fields.flatten().filter(|(_, value)| !value.is_null()).collect());
                let endpoints = Endpoints::combine(session.manifest(), &merged);
                if endpoints.is_complete || !wants_all {
                    return Ok(endpoints);
                }
            }
            _ if !merged.is_null() => {}
            Some(named) => {
                let advice = match safe_url(&named) {
                    Ok(_) if !named.contains('{') => "If you trust it, set `issuer` to that.",
                    _ => "If you trust it, set `authorize_url` and `token_url` in place of `issuer`.",
                };
                return Err(ProviderError::setup(format!(
                    "The server at {issuer} calls itself {}. {advice}",
                    reply.quote(&named)
                )));
            }
            None if status == 404 => {}
            None => break,
        }
    }
    if !merged.is_null() {
        return Ok(Endpoints { is_complete: true, ..Endpoints::combine(session.manifest(), &merged) });
    }
    // An outage looks the same as a wrong address, and must not count as a set-up fault.
    Err(ProviderError::no_answer(format!(
        "{issuer} has no discovery document (HTTP {status}). Check `issuer`, or try again later."
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_placeholder_stands_for_one_part_of_the_path_and_never_for_the_host() {
        assert!(names_issuer("https://id.example/{tenantid}/v2.0", "https://id.example/common/v2.0"));
        assert!(!names_issuer("https://id.example/{tenantid}/v2.0", "https://id.example/a/b/v2.0"));
        assert!(!names_issuer("https://{host}/v2.0", "https://id.example/v2.0"));
        assert!(!names_issuer("https://id.example/a", "https://id.example/b"));
    }
}
