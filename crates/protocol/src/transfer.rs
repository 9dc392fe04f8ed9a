//! Moving accounts in and out: backup, restore and import. Paths are absolute, or start with `~/`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::{AccountStatus, Secret};

pub const MAX_IMPORT_BYTES: usize = 32 << 20;
pub const MAX_IMPORT_ROWS: usize = 20_000;

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
pub struct BackupRequest {
    pub path: String,
    pub passphrase: Secret,
    #[serde(default)]
    pub overwrite: bool,
    /// Pause every account here, so that the tokens in the file stay the live ones.
    #[serde(default)]
    pub pause: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
pub struct RestoreRequest {
    pub path: String,
    pub passphrase: Secret,
    /// Needed when the vault holds anything. It is replaced, not merged.
    #[serde(default)]
    pub replace: bool,
}

/// What a backup or a restore moved.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
pub struct TransferReport {
    pub accounts: u64,
    pub items: u64,
    /// The config and the user's own providers.
    pub files: u64,
    pub warnings: Vec<String>,
}

/// The body of `POST /api/import`. It has a `path` or the file's text as `content`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default, rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct ImportRequest {
    pub path: Option<String>,
    pub content: Option<Secret>,
    /// The key that the source encrypted its tokens with.
    pub key: Option<Secret>,
    pub dry_run: bool,
    /// Import the good rows even when there are bad ones.
    pub skip_bad: bool,
    /// The `preview` of a dry run. Nothing is imported unless the file and its outcome are still those.
    pub previewed: Option<String>,
}

crate::word_enum! {
    RowFate {
        Created = "created",
        Updated = "updated",
        /// The account is here with newer tokens, which stay.
        Kept = "kept",
        Bad = "bad",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct ImportRow {
    /// Counted from 1, without the header.
    pub row: u64,
    /// The line of the file on which it starts.
    pub line: u64,
    pub fate: RowFate,
    pub name: Option<String>,
    pub provider: Option<String>,
    pub status: Option<AccountStatus>,
    /// Whose tokens the row holds, where it says.
    #[serde(default)]
    pub label: Option<String>,
    /// Whose login it takes the place of.
    #[serde(default)]
    pub replaces: Option<String>,
    /// Why it is bad.
    pub problem: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
pub struct ImportReport {
    /// False after a dry run, and when bad rows stopped the import. The fates are then what would be.
    pub imported: bool,
    pub rows: Vec<ImportRow>,
    /// Stands for the file's content and these fates.
    #[serde(default)]
    pub preview: String,
    pub warnings: Vec<String>,
}
