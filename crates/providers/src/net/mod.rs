//! The way out: all HTTP leaves through `http`, with its trust, proxy and redaction.

mod http;
mod network;
mod redact;
pub(crate) mod socket;
mod status;
mod trust;

pub use http::Http;
#[cfg(feature = "simulation")]
pub use http::Transport;
pub(crate) use http::{Reply, Request, Sender, header, header_map, host_of, is_loopback, safe_url, wait_of_seconds};
pub use network::{Network, Proxy};
pub(crate) use redact::{MASK, Redactor};
pub(crate) use status::{judge_by_status, refusal, token_refused};
pub use trust::Certificates;
pub(crate) use trust::Trust;
