//! A provider's endpoints: from its manifest, and else from its issuer (OIDC Discovery, RFC 8414).

use std::sync::Mutex;
use std::time::{Duration, Instant};

use reqwest::Method;
use reqwest::header::{ACCEPT, HeaderMap, HeaderValue};
use serde_json::Value;
use url::Url;

use super::request::MAX_TOKEN_REPLY_BYTES;
use crate::http::{Request, safe_url};
use crate::json::Fields;
use crate::manifest::ClientAuth;
use crate::redact::Redactor;
use crate::{Fault, Outcome, Session};

const FRESH_FOR: Duration = Duration::from_secs(6 * 3600);

/// What the issuer last said, and when.
#[derive(Default)]
pub(crate) struct Discovery(Mutex<Option<(Instant, Endpoints)>>);

#[derive(Clone, Debug)]
pub(super) struct Endpoints {
    pub authorize: Option<String>,
    pub token: Option<String>,
    pub device: Option<String>,
    pub revoke: Option<String>,
    pub userinfo: Option<String>,
    pub client_auth: ClientAuth,
    pub issuer: Option<String>,
    /// The issuer promises to name itself in each redirect (RFC 9207).
    pub sends_issuer: bool,
}

impl Endpoints {
    pub(super) async fn of(session: &Session) -> Outcome<Self> {
        let Some(issuer) = &session.manifest().oauth.issuer else { return Ok(Self::combine(session, &Value::Null)) };
        let cache = &session.provider.discovery.0;
        let cached = cache.lock().ok().and_then(|cached| cached.clone());
        if let Some((_, endpoints)) = cached.as_ref().filter(|(at, _)| at.elapsed() < FRESH_FOR) {
            return Ok(endpoints.clone());
        }
        match discover(session, issuer).await {
            Ok(document) => {
                let endpoints = Self::combine(session, &document);
                if let Ok(mut cache) = cache.lock() {
                    *cache = Some((Instant::now(), endpoints.clone()));
                }
                Ok(endpoints)
            }
            Err(fault) => cached.map(|(_, endpoints)| endpoints).ok_or(fault),
        }
    }

    fn combine(session: &Session, document: &Value) -> Self {
        let oauth = &session.manifest().oauth;
        let accepts =
            |method: &str| document.each("/token_endpoint_auth_methods_supported").any(|listed| listed == method);
        let body_only = accepts("client_secret_post") && !accepts("client_secret_basic");
        Self {
            authorize: oauth.authorize_url.clone().or_else(|| document.text("/authorization_endpoint")),
            token: oauth.token_url.clone().or_else(|| document.text("/token_endpoint")),
            device: oauth.device_url.clone().or_else(|| document.text("/device_authorization_endpoint")),
            revoke: oauth.revoke_url.clone().or_else(|| document.text("/revocation_endpoint")),
            userinfo: document.text("/userinfo_endpoint"),
            client_auth: if body_only { ClientAuth::Body } else { oauth.client_auth },
            issuer: document.text("/issuer"),
            sends_issuer: document["authorization_response_iss_parameter_supported"] == true,
        }
    }

    pub(super) fn require(&self, session: &Session, endpoint: &Option<String>, key: &str) -> Outcome<Url> {
        let missing = || {
            Fault::setup(format!(
                "{} has no {key}. Set it in the manifest, or sign in another way.",
                session.manifest().name
            ))
        };
        session.url(endpoint.as_ref().ok_or_else(missing)?)
    }
}

pub(crate) async fn userinfo_url(session: &Session) -> Outcome<Option<Url>> {
    if !session.manifest().oauth.scopes.iter().any(|scope| scope == "openid") {
        return Ok(None);
    }
    Endpoints::of(session).await?.userinfo.map(|url| session.url(&url)).transpose()
}

async fn discover(session: &Session, issuer: &str) -> Outcome<Value> {
    let issuer = issuer.trim().trim_end_matches("/.well-known/openid-configuration").trim_end_matches('/');
    let base = safe_url(issuer).map_err(|cause| Fault::setup(format!("The issuer {cause}.")))?;
    let (origin, path) = (base.origin().ascii_serialization(), base.path().trim_end_matches('/'));
    let mut status = 0;
    for address in [
        format!("{issuer}/.well-known/openid-configuration"),
        format!("{origin}/.well-known/oauth-authorization-server{path}"),
    ] {
        let request = Request {
            purpose: "discovery",
            method: Method::GET,
            url: session.url(&address)?,
            headers: HeaderMap::from_iter([(ACCEPT, HeaderValue::from_static("application/json"))]),
            body: None,
            redactor: Redactor::default(),
            max_reply_bytes: MAX_TOKEN_REPLY_BYTES,
        };
        let reply = session.send(request).await?;
        status = reply.status;
        match reply.json.text("/issuer").filter(|_| reply.is_success()) {
            Some(named) if named.trim_end_matches('/') == issuer => return Ok(reply.json),
            Some(named) => {
                let named = reply.quote(&named);
                return Err(Fault::setup(format!(
                    "The server at {issuer} calls itself {named}. If you trust it, set `issuer` to that."
                )));
            }
            None if status == 404 => {}
            None => break,
        }
    }
    // An outage looks the same as a wrong address, and must not count as a set-up fault.
    Err(Fault::no_answer(format!(
        "{issuer} has no discovery document (HTTP {status}). Check `issuer`, or try again later."
    )))
}
