//! Reading requests and writing replies, so that every refusal has the same shape.

use std::sync::Arc;

use axum::extract::{FromRequest, FromRequestParts, Path, Query, Request};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, MAX_REQUEST_BYTES, text};
use lanyard_vault::{AccountRow, Scope};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::daemon::{Daemon, internal_fault};

pub(super) type Reply = Result<Response, Refusal>;

pub(super) struct Refusal(pub ApiError);

impl<E: Into<ApiError>> From<E> for Refusal {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.0.code.http_status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        (status, axum::Json(json!({"ok": false, "error": self.0}))).into_response()
    }
}

/// `{"ok":true}` with the fields of `body`.
pub(super) fn ok(body: impl Serialize) -> Reply {
    #[derive(Serialize)]
    struct Success<T> {
        ok: bool,
        #[serde(flatten)]
        body: T,
    }
    let json = serde_json::to_vec(&Success { ok: true, body }).map_err(|_| internal_fault())?;
    Ok(([(header::CONTENT_TYPE, "application/json"), (header::CACHE_CONTROL, "no-store")], json).into_response())
}

/// `{"ok":true}` with one field.
pub(super) fn ok_with(name: &str, value: impl Serialize) -> Reply {
    ok(std::collections::BTreeMap::from([(name, value)]))
}

/// Who asks. Only the owner can reach the socket.
pub(super) struct Caller {
    pub daemon: Arc<Daemon>,
    pub scope: Scope,
}

impl FromRequestParts<Arc<Daemon>> for Caller {
    type Rejection = Refusal;

    async fn from_request_parts(_: &mut Parts, daemon: &Arc<Daemon>) -> Result<Self, Refusal> {
        Ok(Self { daemon: daemon.clone(), scope: Scope::OWNER })
    }
}

impl Caller {
    /// An account to act on, which takes an open vault.
    pub(super) async fn unlocked_account(&self, name: &str) -> ApiResult<AccountRow> {
        self.daemon.require_unlocked().await?;
        self.daemon.find_account(self.scope, name)
    }
}

/// The one parameter in a route's path.
pub(super) struct Segment(pub String);

impl<S: Send + Sync> FromRequestParts<S> for Segment {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Refusal> {
        let Path(segment) = Path::from_request_parts(parts, state)
            .await
            .map_err(|_| ApiError::invalid("The route is not valid UTF-8."))?;
        Ok(Self(segment))
    }
}

pub(super) struct Parameters<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequestParts<S> for Parameters<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Refusal> {
        let Query(query) = Query::try_from_uri(&parts.uri)
            .map_err(|rejection| ApiError::invalid(text::excerpt(&rejection.body_text(), 200)))?;
        Ok(Self(query))
    }
}

/// A JSON body of at most `LIMIT` bytes. No body reads as `{}`.
pub(super) struct Body<T, const LIMIT: usize = MAX_REQUEST_BYTES>(pub T);

impl<T: DeserializeOwned, S: Send + Sync, const LIMIT: usize> FromRequest<S> for Body<T, LIMIT> {
    type Rejection = Refusal;

    async fn from_request(request: Request, _: &S) -> Result<Self, Refusal> {
        let too_large = || {
            ApiError::new(
                ErrorCode::TooLarge,
                format!("The request is over the limit of {} MiB. Send less.", LIMIT >> 20),
            )
        };
        if hyper::body::Body::size_hint(request.body()).lower() > LIMIT as u64 {
            return Err(too_large().into());
        }
        let bytes = axum::body::to_bytes(request.into_body(), LIMIT).await.map_err(|_| too_large())?;
        let json = if matches!(bytes.trim_ascii(), b"" | b"null") { b"{}" } else { &bytes[..] };
        serde_json::from_slice(json).map(Self).map_err(|error| {
            ApiError::invalid(format!("The request cannot be read: {}.", without_values(&error))).into()
        })
    }
}

/// The parser quotes a value of the wrong type, and that value may be a token.
fn without_values(error: &serde_json::Error) -> String {
    let message = error.to_string();
    match message.rsplit_once(", expected ") {
        Some((_, expected)) => format!("expected {expected}"),
        None => message,
    }
}

/// Closing a socket with unread bytes resets it, and the client may then lose the reply. So a
/// small body is read even for a route that has no use for one.
pub(super) async fn receive_small_body(request: Request, next: axum::middleware::Next) -> Response {
    let size = hyper::body::Body::size_hint(request.body()).exact();
    if !size.is_some_and(|size| (1..=MAX_REQUEST_BYTES as u64).contains(&size)) {
        return next.run(request).await;
    }
    let (parts, body) = request.into_parts();
    match axum::body::to_bytes(body, MAX_REQUEST_BYTES).await {
        Ok(bytes) => next.run(Request::from_parts(parts, bytes.into())).await,
        Err(_) => Refusal(ApiError::invalid("The request's body is cut short. Send it again.")).into_response(),
    }
}
