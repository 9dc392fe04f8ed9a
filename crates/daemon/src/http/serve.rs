//! HTTP on one connection.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::body::{Bytes, HttpBody};
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode};
use tokio::io::{AsyncRead, AsyncWrite};

use super::connection::{Connection, Input};
use super::listener::Trust;

/// For a request's head to arrive, and for a kept connection's next request.
const HEAD_TIME: Duration = Duration::from_secs(10);
/// A head is bounded by this; a body is read in pieces of it.
const MAX_HEAD_BYTES: usize = 64 << 10;

/// Where a request came from.
#[derive(Clone)]
pub(crate) enum Peer {
    Socket,
    Network { address: IpAddr, trust: Arc<Trust> },
}

/// Gives what the client may still be sending.
pub(crate) async fn serve_peer(
    stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    router: Router,
    peer: Option<Peer>,
) -> Input {
    let (routes, (stream, input)) = (TowerToHyperService::new(router), Connection::new(stream));
    let unread = input.clone();
    let service = service_fn(move |mut request: hyper::Request<hyper::body::Incoming>| {
        peer.clone().map(|peer| request.extensions_mut().insert(peer));
        request.extensions_mut().insert(input.clone());
        routes.call(request)
    });
    // With half-close, a client that hangs up cannot cut a change off in the middle, and one that
    // closes its side after the request, as `nc` does, still gets the reply.
    let mut http = http1::Builder::new();
    http.half_close(true).timer(TokioTimer::new()).header_read_timeout(HEAD_TIME).max_buf_size(MAX_HEAD_BYTES);
    // An error here is the client's leaving, or its malformed request, which has had its answer.
    let _ = http.serve_connection(TokioIo::new(stream), service).await;
    unread
}

/// A body gets this long, and more by its size.
const BODY_TIME: Duration = Duration::from_secs(5);
const SLOWEST_BYTES_PER_SECOND: u64 = 128 << 10;

pub(crate) async fn receive_body(body: axum::body::Body, limit: usize) -> ApiResult<Bytes> {
    let too_large = || {
        ApiError::new(ErrorCode::TooLarge, format!("The request is over the limit of {} MiB. Send less.", limit >> 20))
    };
    let announced = HttpBody::size_hint(&body);
    if announced.lower() > limit as u64 {
        return Err(too_large());
    }
    let allowance = BODY_TIME + Duration::from_secs(announced.lower() / SLOWEST_BYTES_PER_SECOND);
    match tokio::time::timeout(allowance, axum::body::to_bytes(body, limit)).await {
        Ok(Ok(bytes)) => Ok(bytes),
        Ok(Err(_)) if announced.exact().is_none() => Err(too_large()),
        Ok(Err(_)) => Err(ApiError::invalid("The request's body is cut short. Send it again.")),
        Err(_) => Err(ApiError::new(ErrorCode::Timeout, "The request's body did not arrive in time. Send it again.")),
    }
}
