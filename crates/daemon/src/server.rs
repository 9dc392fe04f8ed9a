//! HTTP on the local socket, and on any other connection.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use interprocess::local_socket::tokio::Listener;
use interprocess::local_socket::traits::tokio::Listener as _;
use tokio::io::{AsyncRead, AsyncWrite};

use crate::daemon::Daemon;
use crate::network::listener::Trust;
use crate::routes;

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

pub(crate) async fn serve(daemon: &Arc<Daemon>, listener: Listener) {
    let router = routes::router(daemon.clone());
    loop {
        match listener.accept().await {
            Ok(stream) => drop(tokio::spawn(serve_peer(stream, router.clone(), Some(Peer::Socket)))),
            Err(error) => {
                // Out of file descriptors, as a rule, which passes.
                tracing::warn!("cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_millis(200)).await;
            }
        }
    }
}

pub(crate) async fn serve_peer(stream: impl AsyncRead + AsyncWrite + Unpin, router: Router, peer: Option<Peer>) {
    let routes = TowerToHyperService::new(router);
    let service = service_fn(move |mut request: hyper::Request<hyper::body::Incoming>| {
        peer.clone().map(|peer| request.extensions_mut().insert(peer));
        routes.call(request)
    });
    // With half-close, a client that hangs up cannot cut a change off in the middle, and one that
    // closes its side after the request, as `nc` does, still gets the reply.
    let mut http = http1::Builder::new();
    http.half_close(true).timer(TokioTimer::new()).header_read_timeout(HEAD_TIME).max_buf_size(MAX_HEAD_BYTES);
    // An error here is the client's leaving, or its malformed request, which has had its answer.
    let _ = http.serve_connection(TokioIo::new(stream), service).await;
}
