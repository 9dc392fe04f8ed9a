//! HTTP on the local socket, and on any other connection.

use std::convert::Infallible;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use futures_util::FutureExt;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use interprocess::local_socket::tokio::Listener;
use interprocess::local_socket::traits::tokio::Listener as _;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::Semaphore;

use crate::connection::{Connection, Input};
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

pub(crate) struct Server {
    router: Router,
    /// Further clients wait in the system's queue, so that refreshes still have descriptors to work with.
    places: Arc<Semaphore>,
}

impl Server {
    pub(crate) fn new(daemon: &Arc<Daemon>) -> Self {
        Self { router: routes::router(daemon.clone()), places: Arc::new(Semaphore::new(daemon.descriptors / 2)) }
    }

    pub(crate) async fn serve(&self, listener: &Listener) -> Infallible {
        loop {
            let place = self.places.clone().acquire_owned().await;
            match listener.accept().await {
                Ok(stream) => {
                    let serving = serve_peer(stream, self.router.clone(), Some(Peer::Socket));
                    tokio::spawn(serving.map(|_| drop(place)));
                }
                Err(error) => {
                    // Out of file descriptors, as a rule, which passes.
                    tracing::warn!("cannot accept a connection: {error}");
                    tokio::time::sleep(Duration::from_millis(200)).await;
                }
            }
        }
    }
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
