//! The token endpoint (RFC 6749, section 5) and the revocation endpoint (RFC 7009).

use std::io;
use std::sync::Arc;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Form, Json};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::json;

use crate::authorize::CLIENT_ID;
use crate::grants::{ACCESS_LIFETIME, Tokens};
use crate::store::Store;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Request {
    client_id: String,
    grant_type: String,
    code: String,
    code_verifier: String,
    redirect_uri: String,
    refresh_token: String,
    token: String,
}

/// An OAuth error reply: its status, code and description.
pub struct Refusal(pub StatusCode, pub &'static str, pub String);

impl Refusal {
    fn bad_request(code: &'static str, description: &str) -> Self {
        Self(StatusCode::BAD_REQUEST, code, description.to_owned())
    }
}

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        Self(StatusCode::INTERNAL_SERVER_ERROR, "server_error", format!("The sandbox cannot save its state: {error}"))
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.0, Json(json!({ "error": self.1, "error_description": self.2 }))).into_response()
    }
}

pub async fn issue(State(store): State<Arc<Store>>, Form(request): Form<Request>) -> Result<Response, Refusal> {
    if request.client_id != CLIENT_ID {
        return Err(Refusal::bad_request("invalid_client", "The sandbox does not know this client id."));
    }
    let is_refresh = match request.grant_type.as_str() {
        "refresh_token" => true,
        "authorization_code" => false,
        _ => return Err(Refusal::bad_request("unsupported_grant_type", "The sandbox takes codes and refresh tokens.")),
    };
    let new = Tokens::mint()?;
    let reply = store.change_async(move |grants| {
        let now = Timestamp::now();
        let scope = if is_refresh {
            grants.refresh(&request.refresh_token, &new, now).ok_or("The sandbox grant was revoked.")
        } else {
            grants
                .redeem(&request.code, &request.redirect_uri, &request.code_verifier, &new, now)
                .ok_or("The code is spent, has expired or belongs to another sign-in.")
        };
        scope.map(|scope| {
            json!({
                "token_type": "Bearer",
                "access_token": new.access,
                "refresh_token": new.refresh,
                "expires_in": ACCESS_LIFETIME.as_secs(),
                "scope": scope,
            })
        })
    });
    let reply = reply.await?.map_err(|reason| Refusal::bad_request("invalid_grant", reason))?;
    Ok(([(header::CACHE_CONTROL, "no-store")], Json(reply)).into_response())
}

/// An unknown token is no error, since the caller has what it wanted.
pub async fn revoke(State(store): State<Arc<Store>>, Form(request): Form<Request>) -> Result<(), Refusal> {
    if request.token.is_empty() {
        return Err(Refusal::bad_request("invalid_request", "The token to revoke is missing."));
    }
    Ok(store.change_async(move |grants| grants.revoke(&request.token)).await?)
}
