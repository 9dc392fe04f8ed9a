//! What a sandbox token can read.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use jiff::{Timestamp, Zoned};
use serde_json::{Value, json};

use crate::authorize::{ITEMS, PROFILE};
use crate::samples;
use crate::store::Store;
use crate::token::Refusal;

pub async fn me(State(store): State<Arc<Store>>, headers: HeaderMap) -> Response {
    guarded(&store, &headers, PROFILE, json!({ "id": "sandbox", "email": "sandbox@example.test" }))
}

pub async fn items(State(store): State<Arc<Store>>, headers: HeaderMap) -> Response {
    guarded(&store, &headers, ITEMS, json!({ "items": samples::around(&Zoned::now()) }))
}

/// Answers with `body` when the bearer token has the scope, and else as RFC 6750, section 3 says.
fn guarded(store: &Store, headers: &HeaderMap, needed: &str, body: Value) -> Response {
    let has_scope = bearer_token(headers).and_then(|token| {
        store.read(|grants| Some(grants.scope_of(token, Timestamp::now())?.split(' ').any(|scope| scope == needed)))
    });
    let refusal = match has_scope {
        Some(true) => return Json(body).into_response(),
        Some(false) => Refusal(StatusCode::FORBIDDEN, "insufficient_scope", format!("This needs the scope {needed}.")),
        None => Refusal(StatusCode::UNAUTHORIZED, "invalid_token", "The token is unknown, expired or revoked.".into()),
    };
    ([(header::WWW_AUTHENTICATE, format!(r#"Bearer error="{}""#, refusal.1))], refusal).into_response()
}

fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token)
}
