//! The authorization endpoint (RFC 6749, section 4.1), with PKCE required.

use std::sync::Arc;

use axum::Form;
use axum::extract::{Query, State};
use axum::response::{IntoResponse, Redirect, Response};
use jiff::Timestamp;
use serde::Deserialize;
use url::{Host, Url};

use crate::grants::{self, Consent};
use crate::page;
use crate::store::Store;

/// The one registered app. It is public, so it has no secret.
pub const CLIENT_ID: &str = "lanyard-sandbox";

pub const PROFILE: &str = "profile";
pub const ITEMS: &str = "items:read";
const SCOPES: [(&str, &str); 2] = [(PROFILE, "See the sandbox's email address"), (ITEMS, "Read the sample items")];

/// The length of a SHA-256 hash in unpadded base64.
const CHALLENGE_LENGTH: usize = 43;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Request {
    client_id: String,
    redirect_uri: String,
    response_type: String,
    scope: String,
    state: String,
    code_challenge: String,
    code_challenge_method: String,
    decision: String,
}

pub async fn ask(Query(request): Query<Request>) -> Response {
    if let Some(refusal) = request.refusal() {
        return refusal;
    }
    let fields = [
        ("client_id", &request.client_id),
        ("redirect_uri", &request.redirect_uri),
        ("response_type", &request.response_type),
        ("scope", &request.scope),
        ("state", &request.state),
        ("code_challenge", &request.code_challenge),
        ("code_challenge_method", &request.code_challenge_method),
    ];
    page::consent(request.scopes().map(|(_, meaning)| meaning), &fields)
}

pub async fn decide(State(store): State<Arc<Store>>, Form(request): Form<Request>) -> Response {
    if let Some(refusal) = request.refusal() {
        return refusal;
    }
    if request.decision != "allow" {
        return request.fail("access_denied", "Access to the sandbox was denied.");
    }
    match issue_code(store, &request).await {
        Ok(code) => request.answer(&[("code", &code)]),
        Err(error) => request.fail("server_error", &format!("The sandbox cannot save its state: {error}")),
    }
}

async fn issue_code(store: Arc<Store>, request: &Request) -> std::io::Result<String> {
    let consent = Consent {
        scope: request.scopes().map(|(scope, _)| scope).collect::<Vec<_>>().join(" "),
        redirect_uri: request.redirect_uri.clone(),
        code_challenge: request.code_challenge.clone(),
    };
    let code = grants::random("code")?;
    store
        .change_async(move |grants| {
            grants.add_code(&code, consent, Timestamp::now());
            code
        })
        .await
}

impl Request {
    /// The scopes asked for and their meanings. To ask for none is to ask for all.
    fn scopes(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        let asked: Vec<&str> = self.scope.split_whitespace().collect();
        SCOPES.into_iter().filter(move |(scope, _)| asked.is_empty() || asked.contains(scope))
    }

    fn refusal(&self) -> Option<Response> {
        let is_known = |asked: &str| SCOPES.iter().any(|(scope, _)| *scope == asked);
        if self.client_id != CLIENT_ID {
            Some(page::refusal(&format!("The sandbox knows only the client id {CLIENT_ID}.")))
        } else if self.response_type != "code" {
            Some(self.fail("unsupported_response_type", "The sandbox offers only the authorization code flow."))
        } else if self.code_challenge_method != "S256" || self.code_challenge.len() != CHALLENGE_LENGTH {
            Some(self.fail("invalid_request", "The sandbox requires PKCE with S256."))
        } else if !self.scope.split_whitespace().all(is_known) {
            Some(self.fail("invalid_scope", &format!("The sandbox has only the scopes {PROFILE} and {ITEMS}.")))
        } else {
            self.redirect_target().is_none().then(|| self.answer(&[]))
        }
    }

    fn redirect_target(&self) -> Option<Url> {
        let url = Url::parse(&self.redirect_uri).ok()?;
        let is_loopback = match url.host()? {
            Host::Domain(name) => name == "localhost",
            Host::Ipv4(address) => address.is_loopback(),
            Host::Ipv6(address) => address.is_loopback(),
        };
        (is_loopback && url.scheme() == "http" && url.fragment().is_none()).then_some(url)
    }

    fn fail(&self, error: &str, description: &str) -> Response {
        self.answer(&[("error", error), ("error_description", description)])
    }

    /// Sends the browser back to the app, unless that would take it off this computer.
    fn answer(&self, parameters: &[(&str, &str)]) -> Response {
        let Some(mut target) = self.redirect_target() else {
            return page::refusal("The sandbox redirects only to an http address on this computer.");
        };
        let state = (!self.state.is_empty()).then_some(("state", self.state.as_str()));
        target.query_pairs_mut().extend_pairs(parameters).extend_pairs(state);
        Redirect::to(target.as_str()).into_response()
    }
}
