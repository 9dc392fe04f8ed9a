use axum::response::IntoResponse;
use axum::response::sse::{self, Sse};
use futures_util::{StreamExt, stream};
use lanyard_protocol::Event;
use tokio::sync::broadcast::error::RecvError;

use super::wire::Caller;

/// Server-sent events. There is no heartbeat: a local socket cannot die unnoticed.
pub(super) async fn stream(caller: Caller) -> impl IntoResponse {
    let changes = stream::unfold(caller.daemon.events.subscribe(), async |mut receiver| match receiver.recv().await {
        Ok(event) => Some((event, receiver)),
        Err(RecvError::Lagged(_)) => Some((Event::Reload, receiver.resubscribe())),
        Err(RecvError::Closed) => None,
    });
    Sse::new(stream::iter([Event::Reload]).chain(changes).map(|event| sse::Event::default().json_data(event)))
}
