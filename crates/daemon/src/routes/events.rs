use std::time::Duration;

use axum::response::sse::{self, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use lanyard_protocol::{Ability, Event};
use tokio::sync::broadcast::Receiver;
use tokio::sync::broadcast::error::RecvError;

use super::caller::Caller;
use super::route::{Route, route};
use crate::access::Rule::Can;
use crate::events::Notice;

const HEARTBEAT: Duration = Duration::from_secs(30);

pub(super) fn routes() -> Vec<Route> {
    vec![
        route("GET /api/events followEvents", Can(Ability::Status), follow)
            .gives::<Event>()
            .streams("text/event-stream"),
    ]
}

async fn follow(caller: Caller) -> Response {
    let (is_remote, receiver) = (caller.is_remote, caller.daemon.events.subscribe());
    let changes = stream::unfold((caller, receiver), async |(caller, mut receiver)| {
        Some((next_for(&caller, &mut receiver).await?, (caller, receiver)))
    });
    let events =
        Sse::new(stream::iter([Event::Reload]).chain(changes).map(|event| sse::Event::default().json_data(event)));
    // A local socket cannot die unnoticed, and an idle daemon should not wake for it.
    if is_remote {
        events.keep_alive(KeepAlive::new().interval(HEARTBEAT)).into_response()
    } else {
        events.into_response()
    }
}

/// `None` once the caller's key no longer holds.
async fn next_for(caller: &Caller, receiver: &mut Receiver<Notice>) -> Option<Event> {
    loop {
        let notice = receiver.recv().await;
        let access = caller.daemon.authenticate(&caller.credentials).ok()?;
        match notice {
            Ok(Notice::Event(audience, event)) if audience.includes(&access) => return Some(*event),
            Ok(Notice::Event(..)) => {}
            Ok(Notice::StatusMayDiffer) => {
                return Some(
                    caller.daemon.status(&access).map_or(Event::Reload, |status| Event::StatusChanged { status }),
                );
            }
            Err(RecvError::Lagged(_)) => {
                *receiver = receiver.resubscribe();
                return Some(Event::Reload);
            }
            Err(RecvError::Closed) => return None,
        }
    }
}
