//! Self-hosted services, on which accounts are made rather than connected.
//!
//! What a service asks for is data (`service.toml`); a [`Provisioner`] speaks its protocol. Most of
//! these servers report failures inside an HTTP 200, so callers read an account back after a change.

mod fields;
mod link;
mod provisioner;
#[cfg(test)]
mod tests;
mod values;

mod irc;
mod mailcow;
mod mediawiki;
mod pubnix;
mod xmpp;

pub use provisioner::{Action, Claim, Link, Provisioner, Remote, Service, ServiceManifest, taken};
pub use values::Values;

/// Each is what an admin of a self-hosted HTTPS server may need to have it trusted.
const TRUST_SETTINGS: &str = include_str!("trust.toml");

pub(crate) static SERVICES: [Service; 5] = [
    Service::new("irc", &irc::Atheme, &[include_str!("irc/service.toml"), TRUST_SETTINGS]),
    Service::new("mailcow", &mailcow::Mailcow, &[include_str!("mailcow/service.toml"), TRUST_SETTINGS]),
    Service::new("mediawiki", &mediawiki::MediaWiki, &[include_str!("mediawiki/service.toml"), TRUST_SETTINGS]),
    Service::new("pubnix", &pubnix::Pubnix, &[include_str!("pubnix/service.toml")]),
    Service::new("xmpp", &xmpp::Prosody, &[include_str!("xmpp/service.toml"), TRUST_SETTINGS]),
];
