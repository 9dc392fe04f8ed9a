//! Finds out how an email address or a link can be connected. It never sends a credential.

mod autoconfig;
mod dns;
mod email;
mod known;
mod link;
mod lookups;
mod servers;
mod typed;

pub use dns::DnsServer;
use lanyard_protocol::{ApiError, ApiResult, Discovery, Secret};
pub use lookups::DiscoveryOptions;
use lookups::Lookups;
use typed::Typed;

use crate::Http;

/// The ways, the easiest first. The caller names their accounts and chooses those to recommend.
pub async fn discover(http: &Http, options: DiscoveryOptions, address: &Secret) -> ApiResult<Discovery> {
    let typed = typed::read(address.expose()).map_err(ApiError::invalid)?;
    let lookups = Lookups::new(http, options);
    match typed {
        Typed::Email(email) => email::discover(&lookups, &email).await,
        Typed::Link(link) => link::discover(&lookups, &link).await,
    }
}
