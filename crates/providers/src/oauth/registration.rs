//! Registering Lanyard as a native client of a server that lets any app do so (RFC 7591).
//!
//! The token for managing a registration (RFC 7592) is not kept: a client that no longer fits is replaced.

use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::{SignInMethod, clock};
use oauth2::{CsrfToken, RefreshToken};
use reqwest::Method;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::check_token;
use super::discovery::REGISTERED_AUTH_VALUE;
use super::reply::{body_of, error_in};
use super::request::{Endpoint, passing_fault, public_request, written};
use crate::connector::Endpoints;
use crate::json::Fields;
use crate::manifest::ClientAuth;
use crate::net::{Reply, is_loopback, safe_url};
use crate::{Outcome, ProviderError, Session};

/// A client whose secret runs out sooner would give too short a login.
const LEAST_LIFE: SignedDuration = SignedDuration::from_hours(24);

/// All that is kept of a registration besides the client's id and secret. Stored accounts hold it as JSON.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Registration {
    purpose: Purpose,
    /// As the server has it, which may not be as we asked.
    pub redirect_uri: String,
    /// Empty when the server does not say.
    allowed_scopes: Vec<String>,
    client_auth: ClientAuth,
    /// When the client's secret runs out.
    pub expires_at: Option<Timestamp>,
}

/// What a registration was made for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Purpose {
    endpoint: Option<String>,
    method: SignInMethod,
    /// The manifest's `redirect_uri`, which may name no port.
    redirect_setting: String,
    scopes: Vec<String>,
}

impl Purpose {
    fn new(session: &Session, endpoints: &Endpoints, method: SignInMethod, scopes: &[String]) -> Self {
        let redirect_setting = session.manifest().oauth.redirect_uri.clone();
        Self { endpoint: endpoints.register.clone(), method, redirect_setting, scopes: scopes.to_vec() }
    }

    fn metadata(&self, endpoints: &Endpoints, redirect_uri: &str) -> Value {
        let has = |listed: &[String], word: &str| listed.is_empty() || listed.iter().any(|it| it == word);
        let (grant, response_types) = match self.method {
            SignInMethod::Device => ("urn:ietf:params:oauth:grant-type:device_code", json!([])),
            _ => ("authorization_code", json!(["code"])),
        };
        let refresh = Some("refresh_token").filter(|grant| has(&endpoints.grant_types, grant));
        let auth_methods = ["none", "client_secret_basic", "client_secret_post"];
        let mut metadata = json!({
            "client_name": "Lanyard",
            "software_id": "lanyard",
            "software_version": env!("CARGO_PKG_VERSION"),
            "application_type": "native",
            "redirect_uris": [redirect_uri],
            "grant_types": std::iter::once(grant).chain(refresh).collect::<Vec<_>>(),
            "response_types": response_types,
            "token_endpoint_auth_method": auth_methods.into_iter().find(|it| has(&endpoints.auth_methods, it)).unwrap_or("none"),
        });
        if !self.scopes.is_empty() {
            metadata["scope"] = self.scopes.join(" ").into();
        }
        metadata
    }
}

impl Registration {
    /// `redirect_uri` has the port that will be used, since some servers hold a client to it.
    pub async fn make(
        session: &Session,
        method: SignInMethod,
        scopes: &[String],
        redirect_uri: &str,
    ) -> Outcome<(OAuthClient, Self)> {
        let endpoints = Endpoints::complete(session).await?;
        let url = endpoints.require(session, &endpoints.register, "registration endpoint")?;
        let purpose = Purpose::new(session, &endpoints, method, scopes);
        let asked = purpose.metadata(&endpoints, redirect_uri);
        let body = ("application/json", asked.to_string());
        let reply = session.send(public_request("registration", Method::POST, url, Some(body))).await?;

        let granted = body_of(&reply);
        let word = |pointer| check_token(&granted.text(pointer)?).ok();
        let Some(id) = word("/client_id").filter(|_| reply.is_success()) else { return Err(refusal(&reply, &granted)) };
        let unusable = |what: &str| ProviderError::setup(format!("{} registered Lanyard with {what}.", reply.sender));
        let (secret, client_auth) = match granted.text("/token_endpoint_auth_method").as_deref() {
            Some("none") => (None, endpoints.client_auth),
            Some("client_secret_basic") => (word("/client_secret"), ClientAuth::Basic),
            Some("client_secret_post") => (word("/client_secret"), ClientAuth::Body),
            None => (word("/client_secret"), endpoints.client_auth),
            Some(other) => return Err(unusable(&format!("{}, which Lanyard cannot use", reply.quote(other)))),
        };
        let redirect_uri = usable_redirect(redirect_uri, &granted)
            .or_else(|| (method == SignInMethod::Device).then(|| redirect_uri.to_owned()))
            .ok_or_else(|| unusable("a redirect address that does not lead to this computer"))?;
        let expiry = granted.number("/client_secret_expires_at").filter(|second| *second > 0.0 && secret.is_some());
        let registration = Self {
            purpose,
            redirect_uri,
            allowed_scopes: granted
                .text("/scope")
                .iter()
                .flat_map(|it| it.split_whitespace())
                .take(200)
                .map(Into::into)
                .collect(),
            client_auth,
            expires_at: expiry.and_then(|second| Timestamp::from_second(second as i64).ok()),
        };
        Ok((OAuthClient { id: id.expose().to_owned(), secret }, registration))
    }

    pub fn from_stored(stored: Option<&Value>) -> Option<Self> {
        Self::deserialize(stored?).ok()
    }

    /// Has a session's requests follow what the server said.
    pub fn apply_to(&self, session: &mut Session) {
        session.values.insert(REGISTERED_AUTH_VALUE.into(), json!(self.client_auth));
    }

    /// Whether it was made at this server, for all that a new sign-in needs.
    pub async fn fits(&self, session: &Session, method: SignInMethod, scopes: &[String]) -> Outcome<bool> {
        let now = Purpose::new(session, &Endpoints::complete(session).await?, method, &self.purpose.scopes);
        Ok(now == self.purpose
            && scopes.iter().all(|scope| self.purpose.scopes.contains(scope))
            && self.expires_at.is_none_or(|expiry| expiry.duration_since(clock::now()) > LEAST_LIFE))
    }

    /// Those of `scopes` that the server lets this client ask for.
    pub fn allowed(&self, scopes: &[String]) -> Vec<String> {
        let allowed: Vec<String> = scopes.iter().filter(|scope| self.allowed_scopes.contains(scope)).cloned().collect();
        if allowed.is_empty() { scopes.to_vec() } else { allowed }
    }

    /// A server tells only the browser that it has forgotten a client, and never sends it back. So this offers a
    /// made-up refresh token, and sees whether it is the token or the client that is refused.
    pub async fn is_forgotten(&self, session: &Session, client: &OAuthClient) -> Outcome<bool> {
        let mut session = session.clone();
        self.apply_to(&mut session);
        let endpoint = Endpoint::token(&session, client, "registration check").await?;
        let token = RefreshToken::new(CsrfToken::new_random_len(32).into_secret());
        let request = written(|record| endpoint.client().exchange_refresh_token(&token).request(&record))?;
        Ok(endpoint.has_forgotten_client(&endpoint.send(request).await?))
    }
}

/// Ours if the server kept it or names none. Else one of its own that a listener on loopback can serve.
fn usable_redirect(asked: &str, granted: &Value) -> Option<String> {
    let listed: Vec<&str> = granted.each("/redirect_uris").filter_map(Value::as_str).collect();
    let is_here = |uri: &&str| safe_url(uri).is_ok_and(|url| is_loopback(&url) && url.scheme() == "http");
    if listed.is_empty() || listed.contains(&asked) { Some(asked) } else { listed.into_iter().find(is_here) }
        .map(Into::into)
}

/// A set-up fault is the server's own no. Any other may pass.
fn refusal(reply: &Reply, body: &Value) -> ProviderError {
    if let Some(passing) = passing_fault(reply) {
        return passing;
    }
    let said = match error_in(body) {
        Some((code, Some(words))) => format!("{}: {}", reply.quote(&code), reply.quote(&words)),
        Some((code, None)) => reply.quote(&code),
        None => format!("HTTP {} with no client id", reply.status),
    };
    // oidc-provider answers 400, and names the missing token only in words.
    let cause = match matches!(reply.status, 401 | 403) || said.contains("access token") {
        true => "lets an app register only with an initial access token from its administrator",
        false => "refused to register Lanyard",
    };
    ProviderError::setup(format!("{} {cause} ({said}).", reply.sender))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_redirect_of_the_servers_choosing_is_taken_only_on_loopback() {
        let ours = "http://127.0.0.1:5000/callback";
        let chosen = |listed: Value| usable_redirect(ours, &json!({"redirect_uris": listed}));
        assert_eq!(chosen(Value::Null).unwrap(), ours);
        assert_eq!(chosen(json!(["http://localhost/callback", ours])).unwrap(), ours);
        assert_eq!(
            chosen(json!(["https://a.example/", "http://localhost/callback"])).unwrap(),
            "http://localhost/callback"
        );
        for other in
            ["https://a.example/callback", "http://localhost.a.example/", "app:/callback", "https://localhost/"]
        {
            assert_eq!(chosen(json!([other])), None, "{other}");
        }
    }
}
