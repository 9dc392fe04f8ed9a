//! What a request from the network must pass besides having a key.

use std::collections::HashMap;
use std::net::IpAddr;
use std::time::{Duration, Instant};

use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, header};
use lanyard_protocol::{ApiError, ApiResult, ErrorCode};
use parking_lot::Mutex;

use crate::access::forbidden;
use crate::settings::ApiConfig;

const MOST_FAILURES: u32 = 10;
const WINDOW: Duration = Duration::from_secs(60);
const MOST_ADDRESSES: usize = 10_000;

/// Failed attempts by address. A valid key always passes, so that nobody can lock out another
/// who shares their address.
#[derive(Default)]
pub(crate) struct AuthThrottle(Mutex<HashMap<IpAddr, (Instant, u32)>>);

impl AuthThrottle {
    /// The answer to a failed attempt: its own, or that there have been too many.
    pub(crate) fn refuse(&self, address: IpAddr, refusal: ApiError) -> ApiError {
        let (mut failures, now) = (self.0.lock(), Instant::now());
        if failures.len() >= MOST_ADDRESSES {
            failures.clear();
        }
        let (since, count) = failures.entry(address).or_insert((now, 0));
        if now - *since >= WINDOW {
            (*since, *count) = (now, 0);
        }
        *count = count.saturating_add(1);
        if *count == MOST_FAILURES + 1 {
            tracing::warn!("{address} keeps calling the API without a valid key");
        }
        if *count <= MOST_FAILURES {
            refusal
        } else {
            ApiError::new(
                ErrorCode::RateLimited,
                "Too many attempts without a valid key. Wait a minute, and check the key.",
            )
        }
    }
}

pub(super) fn own_host_name() -> Option<String> {
    hostname::get().ok()?.into_string().ok()
}

impl ApiConfig {
    /// An address cannot be rebound by a hostile DNS server, so only names need to be known.
    pub(super) fn answers_to(&self, host: &str) -> bool {
        let host = host.trim_end_matches('.');
        let is_own = || {
            own_host_name().is_some_and(|own| {
                [own.clone(), format!("{own}.local")].iter().any(|name| name.eq_ignore_ascii_case(host))
            })
        };
        host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || host.eq_ignore_ascii_case("localhost")
            || self.hosts.iter().any(|name| name.eq_ignore_ascii_case(host))
            || is_own()
    }

    /// Keeps out web pages, and gives the origin of one that is let in.
    pub(crate) fn check_site(&self, headers: &HeaderMap) -> ApiResult<Option<HeaderValue>> {
        let host = headers.get(header::HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
        if !host.is_some_and(|host| !host.as_str().contains('@') && self.answers_to(host.host())) {
            return Err(forbidden(
                "The daemon does not answer to that Host. Add the name to `hosts` under [api] in config.toml.",
            ));
        }
        match headers.get(header::ORIGIN) {
            Some(origin)
                if origin == "null" || !self.origins.iter().any(|allowed| origin == allowed.trim_end_matches('/')) =>
            {
                Err(forbidden(
                    "A web page may call the API only if its Origin is in `origins` under [api] in config.toml.",
                ))
            }
            origin => Ok(origin.cloned()),
        }
    }
}
