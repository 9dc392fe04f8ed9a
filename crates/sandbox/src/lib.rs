//! A small OAuth server and API on loopback, for trying Lanyard with no account and no network.
//!
//! The daemon reaches it over HTTP like any other provider. It guards nothing but sample items.

mod api;
mod authorize;
mod grants;
mod page;
mod samples;
mod store;
#[cfg(test)]
mod tests;
mod token;

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::routing::{get, post};
use tokio::net::TcpListener;
use tokio::sync::oneshot;

pub use crate::authorize::CLIENT_ID;
use crate::grants::Grants;
use crate::store::Store;

const MAX_FORM_BYTES: usize = 16 << 10;

/// A running sandbox. It stops serving when it is dropped.
pub struct Sandbox {
    address: SocketAddr,
    store: Arc<Store>,
    _stop: oneshot::Sender<()>,
}

impl Sandbox {
    /// Serves on a free port, on the current runtime. Grants outlive the process in `state_file`.
    pub async fn start(state_file: PathBuf) -> io::Result<Self> {
        let store = Arc::new(tokio::task::spawn_blocking(|| Store::open(state_file)).await??);
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let address = listener.local_addr()?;
        let routes = Router::new()
            .route("/authorize", get(authorize::ask).post(authorize::decide))
            .route("/token", post(token::issue))
            .route("/revoke", post(token::revoke))
            .route("/api/me", get(api::me))
            .route("/api/items", get(api::items))
            .layer(DefaultBodyLimit::max(MAX_FORM_BYTES))
            .with_state(Arc::clone(&store));
        let (stop, stopped) = oneshot::channel();
        let serving = axum::serve(listener, routes).with_graceful_shutdown(async {
            let _ = stopped.await;
        });
        tokio::spawn(serving.into_future());
        Ok(Self { address, store, _stop: stop })
    }

    /// Such as `http://127.0.0.1:40123`, with no closing slash. The port differs at each start.
    pub fn base_url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// Ends every grant, as removing an app in a provider's settings does. It waits for the disk.
    pub fn revoke_all(&self) -> io::Result<()> {
        self.store.change(Grants::revoke_all)
    }
}
