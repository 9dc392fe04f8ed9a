use jiff::civil::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::Item;

pub const MAX_AGENDA_DAYS: u16 = 92;

/// The query of `GET /api/agenda`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default, rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct AgendaQuery {
    /// The first day. The default is today.
    pub date: Option<Date>,
    pub days: Option<u16>,
    /// An IANA name, an offset or a POSIX rule. The default is the daemon's.
    pub time_zone: Option<String>,
    pub account: Option<String>,
}

/// An event or an open task on one day. An event that spans days has an entry on each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct AgendaEntry {
    pub day: Date,
    /// It has no time of day, or it fills this day.
    pub all_day: bool,
    /// A task that was due before today. It is listed under today.
    pub overdue: bool,
    /// Set where its account is no longer followed, so that it may have changed since this time.
    #[serde(default)]
    pub stale_since: Option<jiff::Timestamp>,
    #[serde(flatten)]
    pub item: Item,
}
