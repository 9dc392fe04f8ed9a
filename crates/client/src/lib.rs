//! Typed calls to the daemon. They block and need no runtime, which keeps `lanyard token` quick.

mod access;
mod address;
mod client;
mod deadline;
mod events;
mod http;
mod launch;
mod lenders;
mod long_list;
mod pairing;
mod people;
pub mod platform;
mod remote;
mod reply;
mod routes;
mod services;
mod upgrade;
mod webhooks;

pub use access::ProxiedReply;
pub use client::Client;
pub use events::Events;
pub use http::NO_BODY;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, text};
pub use remote::API_KEY_VARIABLE;

/// Opens an http or https link in the system browser, or in `$BROWSER`.
pub fn open_in_browser(url: &str) -> ApiResult<()> {
    if !text::is_web_url(url) {
        return Err(ApiError::invalid("Only http and https links are opened."));
    }
    webbrowser::open(url).map_err(|error| {
        ApiError::new(ErrorCode::Internal, format!("No browser could be opened ({error}). Open the link by hand."))
    })
}
