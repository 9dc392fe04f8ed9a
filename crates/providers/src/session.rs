//! Sending a session's requests, to the addresses that its manifest and its values make.

use std::sync::PoisonError;
use std::time::Duration;

use lanyard_protocol::LogEntry;
use reqwest::Method;
use reqwest::header::{ACCEPT, HeaderMap, HeaderValue};
use serde_json::Value;
use url::Url;

use crate::manifest::{Manifest, fill_url};
use crate::net::{Redactor, Reply, Request, Sender, safe_url};
use crate::{FaultKind, Outcome, ProviderError, Session};

/// The least time for which the reply to a single-use token or code is awaited.
const LEAST_PATIENCE: Duration = Duration::from_secs(20);

impl Session {
    pub fn manifest(&self) -> &Manifest {
        &self.provider.manifest
    }

    /// A server counts refused passwords towards a lock-out, so one is not simply tried again.
    pub fn has_password(&self) -> bool {
        self.manifest().takes_password(self.method)
    }

    pub(crate) fn is_granted(&self, scope: &str) -> bool {
        self.scopes.iter().any(|granted| self.manifest().oauth.is_same_scope(granted, scope))
    }

    pub(crate) fn value(&self, name: &str) -> Outcome<String> {
        let field = self.manifest().field_for(name);
        let value =
            self.values.get(field.map_or(name, |field| &field.name)).and_then(Value::as_str).unwrap_or_default();
        match field {
            Some(field) => field
                .read(name, value)
                .map_err(|cause| ProviderError::setup(format!("{cause} Reconnect the account with it."))),
            None if value.is_empty() => Err(ProviderError::setup(format!("The account has no {name}. Reconnect it."))),
            None => Ok(value.to_owned()),
        }
    }

    pub(crate) fn url(&self, template: &str) -> Outcome<Url> {
        let url = fill_url(template, |name| self.value(name))?;
        safe_url(&url).map_err(|cause| ProviderError::setup(format!("An address of {} {cause}.", self.manifest().name)))
    }

    pub(crate) async fn send(&self, request: Request) -> Outcome<Reply> {
        self.send_within(self.timeout, request).await
    }

    /// For a request that spends something. Its reply holds the only successor, and so is worth a long wait.
    pub(crate) async fn send_with_long_wait(&self, request: Request) -> Outcome<Reply> {
        self.send_within(LEAST_PATIENCE.max(self.timeout * 4), request).await
    }

    async fn send_within(&self, timeout: Duration, request: Request) -> Outcome<Reply> {
        let (provider, name, account) = (&self.provider.id, &self.manifest().name, self.account.as_deref());
        let sender = Sender { provider, name, account, timeout, trust: &self.provider.trust };
        let (entry, outcome) = self.http.exchange(&sender, request).await;
        self.log(entry);
        outcome
    }

    pub(crate) fn log(&self, entry: LogEntry) {
        *self.last_success.lock().unwrap_or_else(PoisonError::into_inner) = (!entry.failed).then(|| entry.clone());
        self.http.log(entry);
    }

    /// A reply can look well and yet be of no use, as a Wi-Fi login page does. It is then listed as a failure too.
    pub fn log_unless_logged(&self, fault: &ProviderError) {
        let last = self.last_success.lock().unwrap_or_else(PoisonError::into_inner).take();
        last.into_iter()
            .for_each(|last| self.http.log(LogEntry { failed: true, received: fault.message.clone(), ..last }));
    }

    /// Asks for a public document, with no credentials.
    pub(crate) async fn get_public(&self, purpose: &'static str, url: Url) -> Outcome<Reply> {
        let headers = HeaderMap::from_iter([(ACCEPT, HeaderValue::from_static("application/json"))]);
        let redactor = Redactor::default();
        self.send(Request {
            purpose,
            method: Method::GET,
            url,
            headers,
            body: None,
            redactor,
            max_reply_bytes: 1 << 20,
        })
        .await
    }

    /// What is wrong with the certificate of the server at this address, if anything is.
    pub async fn certificate_fault(&self, address: &str) -> Option<ProviderError> {
        let origin = Url::parse(address).and_then(|url| url.join("/")).ok()?;
        self.get_public("certificate check", origin).await.err().filter(|fault| fault.kind == FaultKind::Untrusted)
    }
}
