//! Providers: their manifests, the OAuth flows, and a folder each with a sync connector.
//!
//! Shared code never branches on a provider's name, and credentials go only to declared origins.

mod api;
mod built_in;
mod calendar;
mod connector;
mod directory;
mod fault;
mod graphql;
pub mod hosted;
mod http;
mod identity;
mod json;
pub mod manifest;
mod memo;
mod network;
pub mod oauth;
mod redact;
mod registry;
mod session;
#[cfg(test)]
mod signal_tests;
pub mod toml_file;
mod trust;
pub mod webhook;

mod asana;
mod bamboohr;
mod clickup;
mod discord;
mod finch;
mod github;
mod gmail;
mod google;
mod jira;
mod linear;
mod linkedin;
mod notion;
mod outlook;
mod sandbox;
mod shopify;
mod slack;

pub use api::{Api, FixedToken, RelayRequest, Relayed, TokenSource};
pub use connector::{Collection, Connector, Cursor, Deletions, Next, Page, PageRequest};
pub use fault::{Fault, FaultKind, Outcome};
pub use http::Http;
pub use identity::Identity;
pub use network::{Network, Proxy};
pub use registry::{Entry, Provider, Registry};
pub use sandbox::{SANDBOX_ID, SANDBOX_PORT_VALUE};
pub use session::Session;
pub use trust::Certificates;
