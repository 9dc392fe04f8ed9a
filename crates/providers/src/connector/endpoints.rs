//! A provider's OAuth endpoints, as they are kept between requests.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use crate::manifest::ClientAuth;

/// What the issuer last said, and when.
#[derive(Default)]
pub(crate) struct Discovery(Mutex<Option<(Instant, Endpoints)>>);

impl Discovery {
    pub(crate) fn lock(&self) -> MutexGuard<'_, Option<(Instant, Endpoints)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Endpoints {
    pub authorize: Option<String>,
    pub token: Option<String>,
    pub device: Option<String>,
    pub revoke: Option<String>,
    pub userinfo: Option<String>,
    /// Where a client can register itself (RFC 7591).
    pub register: Option<String>,
    pub client_auth: ClientAuth,
    /// Empty when the issuer does not say.
    pub auth_methods: Vec<String>,
    pub issuer: Option<String>,
    /// The issuer promises to name itself in each redirect (RFC 9207).
    pub sends_issuer: bool,
    /// What a sign-in asks for.
    pub scopes: Vec<String>,
    /// Empty when the issuer does not say.
    pub grant_types: Vec<String>,
    /// No document is left to ask for a missing endpoint.
    pub is_complete: bool,
}
