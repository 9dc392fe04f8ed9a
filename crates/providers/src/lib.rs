//! Providers: their manifests, the OAuth flows, and a folder each with a sync connector.
//!
//! Shared code never branches on a provider's name, and credentials go only to declared origins.

mod api;
mod catalog;
mod connector;
mod connectors;
pub mod discovery;
mod fault;
mod identity;
mod json;
pub mod manifest;
mod net;
pub mod oauth;
mod pace;
mod page;
pub mod services;
mod session;
pub mod toml_file;
pub mod webhook;

pub use api::{FixedToken, RelayRequest, Relayed};
pub use catalog::{Entry, Registry};
pub use connector::{Api, Connector, Provider, Session, TokenSource};
pub use connectors::SANDBOX_ID;
pub use fault::{FaultKind, Outcome, ProviderError};
pub use identity::Identity;
pub use manifest::SANDBOX_PORT_VALUE;
#[cfg(feature = "simulation")]
pub use net::Transport;
pub use net::{Certificates, Http, Network, Proxy};
pub use pace::{Pacer, Urgency};
pub use page::{Collection, Cursor, Deletions, Next, Page, PageRequest, Stored, StoredItem};
