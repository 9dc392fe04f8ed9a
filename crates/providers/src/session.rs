use std::sync::Arc;
use std::time::Duration;

use lanyard_protocol::SignInMethod;
use serde_json::{Map, Value};
use url::Url;

use crate::http::{Reply, Request, Sender, safe_url};
use crate::manifest::{Manifest, fill_url};
use crate::{Fault, Http, Outcome, Provider};

/// One account's line to its provider.
#[derive(Clone)]
pub struct Session {
    pub http: Arc<Http>,
    pub provider: Arc<Provider>,
    /// The account's name, for the log. `None` during a first sign-in.
    pub account: Option<String>,
    pub method: Option<SignInMethod>,
    /// The account's metadata, which fills a manifest's placeholders.
    pub values: Map<String, Value>,
    /// The deadline of each request.
    pub timeout: Duration,
}

impl Session {
    pub fn manifest(&self) -> &Manifest {
        &self.provider.manifest
    }

    pub(crate) fn value(&self, name: &str) -> Outcome<String> {
        let value = self.values.get(name).and_then(Value::as_str).unwrap_or_default();
        match self.manifest().fields.iter().find(|field| field.name == name) {
            Some(field) => {
                field.read(value).map_err(|cause| Fault::setup(format!("{cause} Reconnect the account with it.")))
            }
            None if value.is_empty() => Err(Fault::setup(format!("The account has no {name}. Reconnect it."))),
            None => Ok(value.to_owned()),
        }
    }

    pub(crate) fn url(&self, template: &str) -> Outcome<Url> {
        let url = fill_url(template, |name| self.value(name))?;
        safe_url(&url).map_err(|cause| Fault::setup(format!("An address of {} {cause}.", self.manifest().name)))
    }

    pub(crate) async fn send(&self, request: Request) -> Outcome<Reply> {
        let (provider, name, account) = (&self.provider.id, &self.manifest().name, self.account.as_deref());
        self.http.send(&Sender { provider, name, account, timeout: self.timeout, client: None }, request).await
    }
}
