//! HTTP on the local socket.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use interprocess::local_socket::tokio::Listener;
use interprocess::local_socket::traits::tokio::Listener as _;
use tokio::io::{AsyncRead, AsyncWrite};

use crate::daemon::Daemon;
use crate::routes;

pub(crate) async fn serve(daemon: &Arc<Daemon>, listener: Listener) {
    let router = routes::router(daemon.clone());
    loop {
        match listener.accept().await {
            Ok(stream) => drop(tokio::spawn(serve_connection(stream, router.clone()))),
            Err(error) => {
                // Out of file descriptors, as a rule, which passes.
                tracing::warn!("cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_millis(200)).await;
            }
        }
    }
}

pub(crate) async fn serve_connection(stream: impl AsyncRead + AsyncWrite + Unpin, router: Router) {
    // With half-close, a client that hangs up cannot cut a change off in the middle, and one that
    // closes its side after the request, as `nc` does, still gets the reply.
    let connection =
        http1::Builder::new().half_close(true).serve_connection(TokioIo::new(stream), TowerToHyperService::new(router));
    // An error here is the client's leaving.
    let _ = connection.await;
}
