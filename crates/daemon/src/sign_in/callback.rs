//! The loopback listener that the browser returns to (RFC 8252, section 7.3).

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::{Method, StatusCode, Uri, header};
use axum::response::{Html, IntoResponse, Response};
use futures_util::future::join_all;
use html_escape::encode_text;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode};
use tokio::net::TcpListener;
use url::Url;

use super::pending::{Pending, SignIns};
use crate::daemon::internal_fault;
use crate::server::serve_peer;

/// A reloaded tab still gets its page for this long. A fixed port is freed at once.
const LINGER: Duration = Duration::from_secs(60);
const BIND_TRIES: u32 = 20;
/// Longer than a code exchange with all its tries.
const CONNECTION_LIFE: Duration = Duration::from_secs(180);

pub(super) struct Callback {
    pub redirect_uri: String,
    pub port: u16,
    path: String,
    linger: Duration,
    listeners: Vec<TcpListener>,
}

/// Both loopbacks: `localhost` may be either, and a program on the other could catch the code.
async fn listen(port: u16) -> io::Result<Vec<TcpListener>> {
    let first = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
    match TcpListener::bind((Ipv6Addr::LOCALHOST, first.local_addr()?.port())).await {
        Ok(second) => Ok(vec![first, second]),
        Err(error) if error.kind() == io::ErrorKind::AddrInUse => Err(error),
        Err(_) => Ok(vec![first]),
    }
}

impl Callback {
    pub(super) async fn bind(sign_ins: &SignIns, registered: &str) -> ApiResult<Self> {
        let mut url = Url::parse(registered).map_err(|_| internal_fault())?;
        let fixed = url.port();
        let mut listeners = listen(fixed.unwrap_or(0)).await;
        for _ in 0..BIND_TRIES {
            // An abandoned sign-in of our own gives way to the new one.
            if listeners.is_ok() || fixed.is_some_and(|port| !sign_ins.vacate(port)) {
                break;
            }
            tokio::time::sleep(Duration::from_millis(25)).await;
            listeners = listen(fixed.unwrap_or(0)).await;
        }
        let listeners = listeners.map_err(|error| {
            let port = fixed.map_or("A port".into(), |port| format!("Port {port}"));
            ApiError::new(ErrorCode::Conflict, format!(
                "{port}, where the provider sends the browser back, cannot be used: {error}. Close the program that has it, \
                 set another `redirect_uri` in the manifest, or sign in with --device or --token-stdin."
            ))
        })?;
        let port = listeners[0].local_addr().map_err(|_| internal_fault())?.port();
        let _ = url.set_port(Some(port));
        // Providers compare it to the letter, and parsing would add a slash to an empty path.
        let (redirect_uri, linger) =
            if fixed.is_some() { (registered.to_owned(), Duration::ZERO) } else { (url.to_string(), LINGER) };
        Ok(Self { redirect_uri, port, path: url.path().to_owned(), linger, listeners })
    }

    pub(super) async fn serve(self, pending: Arc<Pending>) {
        let (path, sign_in) = (self.path, pending.clone());
        let router = Router::new().fallback(async move |method: Method, uri: Uri| {
            if method != Method::GET || uri.path().trim_end_matches('/') != path.trim_end_matches('/') {
                return StatusCode::NOT_FOUND.into_response();
            }
            answer(&sign_in, &uri).await
        });
        let accept = |listener: TcpListener| {
            let router = router.clone();
            async move {
                loop {
                    match listener.accept().await {
                        Ok((stream, _)) => drop(tokio::spawn(tokio::time::timeout(
                            CONNECTION_LIFE,
                            serve_peer(stream, router.clone(), None),
                        ))),
                        Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
                    }
                }
            }
        };
        let over = async {
            let connected = pending.ended().await.account.is_some();
            tokio::time::sleep(if connected { self.linger } else { Duration::ZERO }).await;
        };
        tokio::select! {
            _ = join_all(self.listeners.into_iter().map(accept)) => {}
            () = over => {}
        }
    }
}

async fn answer(pending: &Pending, uri: &Uri) -> Response {
    let ended = pending.deliver(&format!("?{}", uri.query().unwrap_or_default())).await;
    match ended.and_then(|ended| ended.account.ok_or_else(|| ended.error.unwrap_or_else(internal_fault))) {
        Ok(account) => page(
            StatusCode::OK,
            &format!("{} is connected", account.provider_name),
            "You can close this tab and go back to Lanyard.",
        ),
        Err(error) => page(StatusCode::BAD_REQUEST, "Not connected", &error.message),
    }
}

fn page(status: StatusCode, heading: &str, text: &str) -> Response {
    let html = include_str!("callback.html")
        .replacen("{text}", &encode_text(text), 1)
        .replacen("{heading}", &encode_text(heading), 1)
        .replacen("{state}", if status.is_success() { "connected" } else { "failed" }, 1);
    // The address holds the code, so it must reach no cache and no other site.
    let headers = [
        (header::CACHE_CONTROL, "no-store"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CONTENT_SECURITY_POLICY, "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"),
        (header::CONNECTION, "close"),
    ];
    (status, headers, Html(html)).into_response()
}
