//! Serving HTTP, for the API, the sign-in callback and webhooks alike.

mod connection;
mod listener;
mod serve;

pub(crate) use connection::Input;
pub(crate) use listener::{Listening, Switch, Trust};
pub(crate) use serve::{Peer, receive_body, serve_peer};
