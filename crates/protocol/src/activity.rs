use std::collections::BTreeMap;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::SyncReport;

crate::word_enum! {
    ActivityKind {
        SignIn = "signIn",
        Refresh = "refresh",
        Sync = "sync",
        /// The provider refused the login's only token, or that ran out. `error` says which.
        Ended = "ended",
        Pause = "pause",
        Resume = "resume",
        Disconnect = "disconnect",
    }
}

crate::word_enum! {
    /// How far an account's synced items can be relied on.
    Freshness {
        Current = "current",
        /// Its first sync has not ended, so some may be missing.
        Loading = "loading",
        /// They are as they were at `lastSyncAt`.
        Stale = "stale",
        /// No sync has got through.
        Unread = "unread",
    }
}

/// One sign-in, refresh, sync or change of status. A failure that repeats is listed once.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct Activity {
    pub kind: ActivityKind,
    /// When it ended.
    pub at: Timestamp,
    pub error: Option<String>,
    /// For a sync that succeeded.
    pub report: Option<SyncReport>,
}

/// The reply to `GET /api/accounts/{name}/history`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
pub struct History {
    /// Newest first.
    pub activity: Vec<Activity>,
    /// The synced items, by kind.
    pub counts: BTreeMap<String, u64>,
}

/// How much of an account's history is here.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Backfill {
    /// All that is newer is here.
    pub since: Timestamp,
    /// An estimate, where one can be made.
    pub seconds_left: Option<u64>,
    /// Both, as a sentence.
    pub summary: String,
}

/// How far a running sync has got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct SyncProgress {
    pub items: u64,
    pub collections_done: u64,
    /// 0 until they are known.
    pub collections: u64,
}
