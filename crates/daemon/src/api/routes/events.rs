use std::time::Duration;

use axum::Extension;
use axum::response::sse::Sse;
use axum::response::{IntoResponse, sse};
use futures_util::{StreamExt, stream};
use lanyard_protocol::{Ability, ApiError, ErrorCode, Event};
use tokio::sync::broadcast::Receiver;
use tokio::sync::broadcast::error::RecvError;

use super::caller::Caller;
use super::route::{Route, route};
use super::wire::Reply;
use crate::access::Rule::Can;
use crate::admin;
use crate::events::{Audience, ClientEvent};
use crate::http::Input;

const HEARTBEAT: Duration = Duration::from_secs(30);

pub(super) fn routes() -> Vec<Route> {
    vec![
        route("GET /api/events followEvents", Can(Ability::Status), follow)
            .gives::<Event>()
            .streams("text/event-stream"),
    ]
}

async fn follow(caller: Caller, Extension(input): Extension<Input>) -> Reply {
    let most = caller.app.descriptors / 4;
    if caller.app.events.listeners() >= most {
        let message = format!("{most} clients already follow events, which is the limit. Close some.");
        return Err(ApiError::new(ErrorCode::RateLimited, message).into());
    }
    let follower = Follower { receiver: caller.app.events.subscribe(), caller, input, has_input_ended: false };
    let changes = stream::unfold(follower, async |mut follower| Some((follower.next().await?, follower)));
    Ok(Sse::new(stream::iter([sse::Event::default().json_data(Event::Reload)]).chain(changes)).into_response())
}

struct Follower {
    caller: Caller,
    receiver: Receiver<ClientEvent>,
    input: Input,
    has_input_ended: bool,
}

impl Follower {
    async fn next(&mut self) -> Option<Result<sse::Event, axum::Error>> {
        tokio::select! {
            event = next_for(&self.caller, &mut self.receiver) => Some(sse::Event::default().json_data(event?)),
            () = self.input.ended(), if !self.has_input_ended => {
                self.has_input_ended = true;
                Some(Ok(sse::Event::DEFAULT_KEEP_ALIVE))
            }
            // Only a write shows whether such a client is still there. An idle daemon does not wake for the others.
            () = tokio::time::sleep(HEARTBEAT), if self.has_input_ended || self.caller.is_remote => {
                Some(Ok(sse::Event::DEFAULT_KEEP_ALIVE))
            }
        }
    }
}

/// `None` once the caller's key no longer holds.
async fn next_for(caller: &Caller, receiver: &mut Receiver<ClientEvent>) -> Option<Event> {
    loop {
        let notice = receiver.recv().await;
        let access = caller.app.access_control.authenticate(&caller.credentials).ok()?;
        match notice {
            Ok(ClientEvent::Event(audience, event)) if access.hears(audience) => return Some(*event),
            Ok(ClientEvent::SignIn(scope, mut sign_in, account)) if access.hears(Audience::Managers(scope)) => {
                sign_in.account = account.map(|account| caller.app.accounts.view(&account));
                return Some(Event::SignInChanged { sign_in });
            }
            Ok(ClientEvent::Event(..) | ClientEvent::SignIn(..)) => {}
            Ok(ClientEvent::StatusMayDiffer) => {
                return Some(
                    admin::status(&caller.app, &access, caller.api.listeners.problems())
                        .map_or(Event::Reload, |status| Event::StatusChanged { status }),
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
