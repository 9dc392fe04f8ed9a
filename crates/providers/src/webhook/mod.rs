//! How a provider proves a delivery, and how its subscriptions are made and kept.
//!
//! A delivery is only ever a cue to sync. Nothing in it is stored as an item, or names the account.

mod delivery;
pub(crate) mod proof;
#[cfg(test)]
mod tests;
pub(crate) mod upkeep;

use async_trait::async_trait;
use jiff::Timestamp;
use lanyard_protocol::{Cue, Secret};
use reqwest::header::HeaderMap;
use serde_json::Value;

use crate::{Api, Fault, Outcome};

/// One request to the webhook listener, untouched.
pub struct Delivery<'a> {
    pub headers: &'a HeaderMap,
    pub query: &'a str,
    pub body: &'a [u8],
    pub now: Timestamp,
}

/// A 200 reply, as plain text.
#[derive(Debug, Default)]
pub struct Answer {
    pub headers: HeaderMap,
    pub body: String,
}

/// An unsigned request by which a provider tries the address.
pub struct Greeting {
    /// The key for later deliveries. It is taken only while the subscription is being made.
    pub secret: Option<Secret>,
    pub answer: Answer,
}

#[derive(Debug, PartialEq)]
pub struct Notification {
    /// The same when it is delivered again, and never the same for another.
    pub id: String,
    pub cue: Cue,
}

#[derive(Debug)]
pub enum Verified {
    /// A signed challenge. Nothing is stored.
    Answer(Answer),
    /// None for a ping or a heartbeat.
    Notifications(Vec<Notification>),
}

/// The subscription that should exist.
pub struct Wish<'a> {
    /// One of [`Scheme::targets`], or one that the user named.
    pub target: &'a str,
    pub url: &'a str,
    /// Ours, for a provider that lets us choose; else the one that it last issued.
    pub secret: &'a Secret,
    /// That of the account's registered app.
    pub client_secret: Option<&'a Secret>,
    pub now: Timestamp,
}

pub struct Subscribed {
    /// Whatever `renew` and `unsubscribe` need. It is stored in the clear.
    pub remote: Value,
    /// Set when the provider chose the secret.
    pub secret: Option<Secret>,
    pub expires_at: Option<Timestamp>,
}

/// A hook that the provider has, and that delivers to our URL.
pub struct Existing {
    /// As in [`Subscribed`].
    pub remote: Value,
    /// False once the provider has suspended it.
    pub is_live: bool,
}

#[async_trait]
pub trait Scheme: Send + Sync {
    /// Its segment in `/api/webhooks/{provider}`.
    fn path(&self) -> &'static str;

    /// Where to paste the URL and find the secret, for a subscription that is made by hand.
    fn instructions(&self) -> &'static str;

    /// Some providers suspend a hook that answers 401.
    fn refusal_status(&self) -> u16 {
        401
    }

    /// A subscription that is made by hand gets its secret from a greeting.
    fn greets_with_secret(&self) -> bool {
        false
    }

    fn greeting(&self, _delivery: &Delivery<'_>) -> Option<Greeting> {
        None
    }

    /// Checks the raw bytes in constant time. The error says what is wrong, and quotes nothing.
    fn verify(&self, delivery: &Delivery<'_>, secret: &Secret) -> Result<Verified, &'static str>;

    /// What to subscribe to unasked: each calendar, folder or workspace, by a stable name.
    async fn targets(&self, _api: &Api<'_>) -> Outcome<Vec<String>> {
        Ok(Vec::new())
    }

    /// The hooks with the wish's URL, where the provider can list them.
    async fn existing(&self, _api: &Api<'_>, _wish: &Wish<'_>) -> Outcome<Vec<Existing>> {
        Ok(Vec::new())
    }

    /// An earlier attempt that a crash cut off may have left a hook with the same URL.
    async fn subscribe(&self, _api: &Api<'_>, _wish: &Wish<'_>) -> Outcome<Subscribed> {
        Err(Fault::setup("This provider's webhooks are made by hand. Add one with --secret-stdin."))
    }

    /// Extends one that expires, or makes sure of one that does not. `None` when it has lapsed.
    async fn renew(&self, api: &Api<'_>, wish: &Wish<'_>, remote: &Value) -> Outcome<Option<Subscribed>> {
        upkeep::if_live(self, api, wish, remote).await
    }

    /// One that is already gone is no failure.
    async fn unsubscribe(&self, _api: &Api<'_>, _remote: &Value) -> Outcome<()> {
        Ok(())
    }
}
