//! The loopback listener that the browser returns to (RFC 8252, section 7.3).

use std::collections::HashMap;
use std::io;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::sync::{Arc, Weak};
use std::time::Duration;

use axum::Router;
use axum::extract::Request;
use axum::http::{Method, StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use html_escape::encode_text;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode};
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use url::{Url, form_urlencoded};

use super::pending::{Pending, PendingSignIns};
use crate::http::{receive_body, serve_peer};
use crate::runtime::internal_fault;

/// A reloaded tab still gets its page for this long. A fixed port is freed at once.
const LINGER: Duration = Duration::from_secs(60);
const BIND_TRIES: u32 = 20;
/// Longer than a code exchange with all its tries.
const CONNECTION_LIFE: Duration = Duration::from_secs(180);
/// Room for a posted form that holds an ID token besides the code.
const MAX_FORM_BYTES: usize = 1 << 20;

/// By port. The sign-ins that need one fixed port share its listener, and `state` tells them apart.
pub(super) type Listeners = tokio::sync::Mutex<HashMap<u16, Weak<JoinSet<()>>>>;

/// It listens for as long as it lives.
pub(super) struct Callback {
    pub redirect_uri: String,
    pub port: u16,
    linger: Duration,
    _accepting: Arc<JoinSet<()>>,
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
    /// No browser would trust a certificate of ours, so an https address gets no listener, and can only be pasted.
    pub(super) async fn bind(
        listeners: &Listeners,
        sign_ins: &Arc<PendingSignIns>,
        registered: &str,
    ) -> ApiResult<Option<Self>> {
        let mut url = Url::parse(registered).map_err(|_| internal_fault())?;
        if url.scheme() == "https" {
            return Ok(None);
        }
        let mut shared = listeners.lock().await;
        let fixed = url.port();
        let (port, accepting) = match fixed.and_then(|port| Some((port, shared.get(&port)?.upgrade()?))) {
            Some(listening) => listening,
            None => {
                let may_pass = fixed.is_none_or(|port| shared.contains_key(&port));
                let sockets = listen_soon(fixed, may_pass).await?;
                let port = sockets[0].local_addr().map_err(|_| internal_fault())?.port();
                (port, Arc::new(sockets.into_iter().map(|socket| accept(sign_ins.clone(), port, socket)).collect()))
            }
        };
        // A port that was free to choose becomes a fixed one when a client is registered with it.
        shared.insert(port, Arc::downgrade(&accepting));
        let _ = url.set_port(Some(port));
        // Providers compare it to the letter, and parsing would add a slash to an empty path.
        let (redirect_uri, linger) =
            if fixed.is_some() { (registered.to_owned(), Duration::ZERO) } else { (url.to_string(), LINGER) };
        Ok(Some(Self { redirect_uri, port, linger, _accepting: accepting }))
    }

    pub(super) async fn keep_for(self, pending: Arc<Pending>) {
        if pending.ended().await.is_ok() {
            tokio::time::sleep(self.linger).await;
        }
    }
}

/// `may_pass` is for a port that one of our own listeners may just be letting go of.
async fn listen_soon(fixed: Option<u16>, may_pass: bool) -> ApiResult<Vec<TcpListener>> {
    let mut sockets = listen(fixed.unwrap_or(0)).await;
    for _ in 0..BIND_TRIES {
        if sockets.is_ok() || !may_pass {
            break;
        }
        tokio::time::sleep(Duration::from_millis(25)).await;
        sockets = listen(fixed.unwrap_or(0)).await;
    }
    sockets.map_err(|error| {
        let port = fixed.map_or("A port".into(), |port| format!("Port {port}"));
        ApiError::new(
            ErrorCode::Conflict,
            format!("{port}, where the provider sends the browser back, cannot be used: {error}."),
        )
    })
}

async fn accept(sign_ins: Arc<PendingSignIns>, port: u16, socket: TcpListener) {
    let router = Router::new().fallback(async move |request: Request| answer(&sign_ins, port, request).await);
    loop {
        match socket.accept().await {
            Ok((stream, _)) => {
                drop(tokio::spawn(tokio::time::timeout(CONNECTION_LIFE, serve_peer(stream, router.clone(), None))))
            }
            Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
        }
    }
}

async fn answer(sign_ins: &PendingSignIns, port: u16, request: Request) -> Response {
    let (request, body) = request.into_parts();
    let parameters = match request.method {
        Method::GET => Some(request.uri.query().unwrap_or_default().to_owned()),
        // With `response_mode=form_post`, they come as a form.
        Method::POST => {
            receive_body(body, MAX_FORM_BYTES).await.ok().and_then(|form| String::from_utf8(form.into()).ok())
        }
        _ => None,
    };
    let found = parameters.and_then(|parameters| {
        let state =
            form_urlencoded::parse(parameters.as_bytes()).find(|(name, _)| name == "state").map(|(_, state)| state);
        Some((sign_ins.at(port, request.uri.path(), state.as_deref())?, format!("?{parameters}")))
    });
    let Some((pending, address)) = found else { return StatusCode::NOT_FOUND.into_response() };
    match async {
        pending.deliver(&address).await?;
        pending.ended().await
    }
    .await
    {
        Ok(_) => page(
            StatusCode::OK,
            &format!("{} is connected", pending.provider_name()),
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
