use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::Secret;

pub const MAX_WEBHOOK_BYTES: usize = 1 << 20;

crate::word_enum! {
    /// What a webhook event calls for.
    Cue {
        Sync = "sync",
        /// Something is gone that only a full listing shows.
        Relist = "relist",
        /// The subscription is about to lapse, or has. It is renewed, and then the account synced.
        Renew = "renew",
    }
}

crate::word_enum! {
    SubscriptionState {
        /// Being made, or waiting for the provider's greeting.
        Pending = "pending",
        Active = "active",
        /// It could not be made or renewed, and is tried again.
        Failed = "failed",
        /// The user removed it, so Lanyard does not make it again.
        Off = "off",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Subscription {
    pub id: String,
    pub account: String,
    pub provider: String,
    /// What it watches, such as a calendar; null for one that was made by hand.
    pub target: Option<String>,
    pub url: String,
    pub state: SubscriptionState,
    pub expires_at: Option<Timestamp>,
    pub last_event_at: Option<Timestamp>,
    pub last_error: Option<String>,
    /// Nothing listens for its deliveries. One that would be active is then failed.
    #[serde(default)]
    pub not_listening: bool,
    #[serde(default)]
    pub refused: Option<RefusedDeliveries>,
}

/// Those since the last one that was accepted, or since the daemon started.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct RefusedDeliveries {
    pub count: u64,
    pub last_at: Timestamp,
    pub reason: String,
}

/// The reply to `GET /api/subscriptions`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Subscriptions {
    /// Null while `[webhooks]` in config.toml is not set.
    pub public_url: Option<String>,
    pub subscriptions: Vec<Subscription>,
}

/// The body of `POST /api/accounts/{name}/subscriptions`. With nothing in it, Lanyard subscribes
/// to all that it can.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default)]
#[ts(optional_fields)]
pub struct NewSubscription {
    /// For a hook that the user makes at the provider.
    pub secret: Option<Secret>,
    /// Something to watch that Lanyard does not pick by itself, such as a repository.
    pub target: Option<String>,
    /// The id of a hook that was made by hand, which takes `secret` and keeps its URL.
    pub replace: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
pub struct AddedSubscriptions {
    /// That of the first.
    pub url: String,
    /// What to do at the provider, for one that is made by hand.
    pub instructions: Option<String>,
    pub subscriptions: Vec<Subscription>,
}

crate::word_enum! {
    WebhookEventState {
        Pending = "pending",
        Processing = "processing",
        Completed = "completed",
        Failed = "failed",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct WebhookEvent {
    pub id: i64,
    pub account: String,
    pub subscription: String,
    /// The provider's id for it, by which repeats are dropped.
    pub event_id: String,
    pub cue: Cue,
    pub state: WebhookEventState,
    pub attempts: u32,
    pub received_at: Timestamp,
    pub next_attempt_at: Option<Timestamp>,
    pub error: Option<String>,
}

/// The query of `GET /api/webhook-events`. Events come newest first.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default)]
#[ts(optional_fields)]
pub struct WebhookEventQuery {
    pub account: Option<String>,
    pub state: Option<WebhookEventState>,
    pub limit: Option<u32>,
}

/// The body of `POST /api/webhook-events/retry`. With nothing in it, every failed event is meant.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default)]
#[ts(optional_fields)]
pub struct WebhookRetry {
    pub id: Option<i64>,
    pub account: Option<String>,
}
