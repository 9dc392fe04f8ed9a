use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use ts_rs::TS;

/// An instant (RFC 3339), or a whole day (`2026-03-09`) that is the same date in every time zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(untagged)]
pub enum Moment {
    At(Timestamp),
    Day(jiff::civil::Date),
}

impl std::str::FromStr for Moment {
    type Err = jiff::Error;

    fn from_str(text: &str) -> Result<Self, jiff::Error> {
        if text.len() <= "2026-03-09".len() { text.parse().map(Self::Day) } else { text.parse().map(Self::At) }
    }
}

impl std::fmt::Display for Moment {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::At(time) => time.fmt(formatter),
            Self::Day(date) => date.fmt(formatter),
        }
    }
}

impl Moment {
    /// The instant, or the day's start in UTC.
    pub fn in_utc(self) -> Timestamp {
        match self {
            Self::At(time) => time,
            Self::Day(date) => jiff::tz::Offset::UTC.to_timestamp(date.into()).unwrap_or_default(),
        }
    }
}

/// One synced thing: an issue, an event, a mail header. Its text comes from outside.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Item {
    pub account: String,
    pub provider: String,
    pub collection: String,
    pub kind: String,
    pub external_id: String,
    pub title: String,
    /// Always http or https.
    pub url: Option<String>,
    pub state: Option<String>,
    pub author: Option<String>,
    /// Where it lives: a repository, calendar, project or channel.
    pub container: Option<String>,
    pub created_at: Option<Timestamp>,
    pub updated_at: Option<Timestamp>,
    /// An event's start, and its exclusive end.
    pub starts_at: Option<Moment>,
    pub ends_at: Option<Moment>,
    pub due_at: Option<Moment>,
    /// Completed, cancelled or declined.
    pub done: bool,
    /// What only this kind has, such as labels.
    pub fields: Map<String, Value>,
}

/// The most items in one reply.
pub const MAX_ITEMS_PER_PAGE: u32 = 5_000;

/// The query of `GET /api/items`. Items come newest first.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default)]
#[ts(optional_fields)]
pub struct ItemQuery {
    pub account: Option<String>,
    pub kind: Option<String>,
    /// Words to search for, as typed.
    pub q: Option<String>,
    pub limit: Option<u32>,
    /// The `next` of the page before.
    pub after: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
pub struct ItemPage {
    pub items: Vec<Item>,
    /// Null on the last page.
    pub next: Option<String>,
}

/// The query of `GET /api/items/text`, with the values of an [`Item`].
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ItemKey {
    pub account: String,
    pub collection: String,
    pub external_id: String,
}

/// What one sync did.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct SyncReport {
    /// New items, and ones that differ from what was stored.
    pub changed: u64,
    pub removed: u64,
    /// Items that could not be read. The rest were synced.
    pub skipped: u64,
    pub requests: u64,
    pub duration_ms: u64,
    /// The first few reasons for skipping.
    pub warnings: Vec<String>,
}
