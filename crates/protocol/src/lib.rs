//! What the daemon and its clients agree on: where they meet, and what they send.
//!
//! The window's TypeScript types are generated from these declarations; see `typescript.rs`.

mod access;
mod account;
mod activity;
mod address;
mod agenda;
#[doc(hidden)]
pub mod clock;
mod error;
mod event;
mod home;
mod integration;
mod item;
mod keys;
mod log;
mod mirror;
pub mod pay;
mod people;
mod provider;
#[doc(hidden)]
pub mod proxy_header;
pub mod record;
mod secret;
mod service;
mod settings;
mod sign_in;
pub mod socket;
mod status;
pub mod text;
mod transfer;
#[cfg(test)]
mod typescript;
mod webhook;

pub use access::*;
pub use account::*;
pub use activity::*;
pub use address::*;
pub use agenda::*;
pub use error::*;
pub use event::*;
pub use home::*;
pub use integration::*;
pub use item::*;
pub use keys::*;
pub use log::*;
pub use mirror::*;
pub use people::*;
pub use provider::*;
pub use secret::*;
pub use service::*;
pub use settings::*;
pub use sign_in::*;
pub use status::*;
pub use transfer::*;
pub use webhook::*;

/// Rises when routes or fields of requests are added, so that a client can tell a daemon that is older than itself.
///
/// Such a daemon ignores fields that it does not know. So a request that must not be half understood
/// gets a new path, and a new field of a reply gets a default.
pub const PROTOCOL_VERSION: u32 = 4;

/// How every version begins its refusal of an unknown path.
pub const NO_SUCH_ROUTE: &str = "There is no such route.";

/// The largest request body on an ordinary route.
pub const MAX_REQUEST_BYTES: usize = 1 << 20;

/// The longest token or client secret. The longest seen in the wild are about 16 KB.
pub const MAX_TOKEN_BYTES: usize = 64 << 10;

/// Declares a fieldless enum once for JSON, TypeScript, the database and the terminal.
macro_rules! word_enum {
    ($(#[$meta:meta])* $name:ident { $($(#[$variant_meta:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize, ts_rs::TS, schemars::JsonSchema)]
        pub enum $name {
            $($(#[$variant_meta])* #[serde(rename = $word)] $variant,)+
        }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }

            pub fn from_word(word: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|value| value.as_str() == word)
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad(self.as_str())
            }
        }
    };
}
pub(crate) use word_enum;
