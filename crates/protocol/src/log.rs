use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

/// One request to a provider and its response, without secrets.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct LogEntry {
    pub at: Timestamp,
    pub provider: String,
    /// Null during a first sign-in.
    pub account: Option<String>,
    /// Such as `refresh`, `sync` or `sign-in`.
    pub purpose: String,
    pub method: String,
    pub url: String,
    /// The names in the request's body, and the values that are known to be harmless.
    pub sent: String,
    /// Null when no response came, and for IMAP.
    pub status: Option<u16>,
    /// The same outline of the response, or why there was none.
    pub received: String,
    pub failed: bool,
    pub duration_ms: u64,
    /// How far the local clock was ahead of the provider's.
    pub clock_ahead_seconds: Option<i64>,
}

/// The query of `GET /api/logs`. Entries come newest first.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default)]
#[ts(optional_fields)]
pub struct LogQuery {
    pub account: Option<String>,
    pub provider: Option<String>,
    pub failed: Option<bool>,
    pub limit: Option<u32>,
}

impl LogQuery {
    pub fn matches(&self, entry: &LogEntry) -> bool {
        (self.account.is_none() || self.account == entry.account)
            && self.provider.as_ref().is_none_or(|provider| *provider == entry.provider)
            && self.failed.is_none_or(|failed| failed == entry.failed)
    }
}

/// The body of `POST /api/alerts/password`. Null erases the stored one.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
pub struct MailPassword {
    pub password: Option<crate::Secret>,
}
