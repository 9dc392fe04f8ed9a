//! The two databases and their encryption: the [`Vault`] of logins, and the [`Mirror`] of synced items.
//! All SQL lives here, and no query runs without a [`UserRef`].
//!
//! A write to the vault returns once it is on disk. Reads have connections of their own and never wait for one.

mod account;
mod crypto;
mod db;
mod error;
mod keys;
mod maintenance;
mod mirror;
mod scope;
mod tables;
#[cfg(test)]
mod testing;
mod vault;

use lanyard_sqlite as _;

pub use account::{AccountKey, AccountRow, EndedBy, ReplacedToken, ReplacedTokens, Work};
pub use db::file_id::file_id;
pub use db::files::write_durably;
pub use db::reserve::{LEAST_FREE_BYTES, free_bytes, has_room, space_lacking_for_items};
pub use db::side_file;
pub use error::{Result, VaultError};
pub use keys::SuppliedKey;
pub use maintenance::backup::{Files, OpenedBackup, Snapshot};
pub use maintenance::repair::repair;
pub use maintenance::rotation::KeyHome;
pub use maintenance::unlock::Unlock;
pub use mirror::{
    Batches, ChangeSet, Holdings, ItemCursor, ItemFilter, Matcher, Mirror, MirrorCopy, PageOutcome, PageWrite, Reach,
    Span, StoredCollection, Times,
};
pub use scope::UserRef;
pub use tables::accounts::Secrets;
pub use tables::api_keys::{ApiKeyRow, NewKey};
pub use tables::audit::AuditRecord;
pub use tables::logins::{Imported, ImportedRow, Issuer, Login, Saved};
pub use tables::people::PeopleWriter;
pub use tables::services::{HostedClaim, MemberAccount, ServiceRow};
pub use tables::webhooks::{Arrival, Backlog, Room, SubscriptionRow, SubscriptionStatus};
pub use vault::Vault;
