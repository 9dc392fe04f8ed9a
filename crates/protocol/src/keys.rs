use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::{KeySource, Secret};

pub const SHORTEST_PASSPHRASE: usize = 8;

/// The body of `POST /api/vault/unlock`. With nothing in it, the key's usual source is tried again.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default, rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct UnlockRequest {
    pub passphrase: Option<Secret>,
    /// 64 hex digits.
    pub key: Option<Secret>,
    /// An absolute path.
    pub key_file: Option<String>,
}

/// The body of `POST /api/vault/source`: where a new master key is to be kept.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct MoveKey {
    /// Any but `environment`.
    pub source: KeySource,
    pub passphrase: Option<Secret>,
    /// An absolute path. A file that is there is used as it is; else one is made.
    pub key_file: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Rotation {
    pub key_version: u32,
    /// How many were encrypted anew.
    pub secrets: u64,
    pub master_key_replaced: bool,
    pub warnings: Vec<String>,
}

/// The body of `POST /api/vault/reset`, which gives up a key that is gone for good.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default)]
pub struct ResetRequest {
    /// Must be true.
    pub confirm: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct ResetReport {
    /// How many now need a new sign-in. Their synced items are kept.
    pub accounts: u64,
    /// The database as it was, in case the key turns up.
    pub copy: String,
}
