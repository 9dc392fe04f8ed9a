use std::time::Duration;

use lanyard_protocol::{PastedRedirect, SignInRequest};
use serde::Deserialize;

use super::wire::{Body, Caller, Parameters, Reply, Segment, ok, ok_with};

/// A waiting client asks again after this long.
const LONGEST_WAIT: Duration = Duration::from_secs(50);

pub(super) async fn start(Caller { daemon, scope }: Caller, Body(request): Body<SignInRequest>) -> Reply {
    daemon.require_unlocked().await?;
    ok_with("signIn", daemon.start_sign_in(scope, request).await?)
}

#[derive(Deserialize)]
pub(super) struct Waiting {
    #[serde(default)]
    wait: bool,
}

pub(super) async fn show(
    caller: Caller,
    Segment(id): Segment,
    Parameters(Waiting { wait }): Parameters<Waiting>,
) -> Reply {
    let pending = caller.daemon.sign_ins.find(caller.scope, &id)?;
    if wait {
        let _ = tokio::time::timeout(LONGEST_WAIT, pending.ended()).await;
    }
    ok_with("signIn", pending.view())
}

pub(super) async fn redirect(caller: Caller, Segment(id): Segment, Body(pasted): Body<PastedRedirect>) -> Reply {
    ok_with("signIn", caller.daemon.sign_ins.find(caller.scope, &id)?.deliver(pasted.url.expose()).await?)
}

pub(super) async fn cancel(caller: Caller, Segment(id): Segment) -> Reply {
    let pending = caller.daemon.sign_ins.find(caller.scope, &id)?;
    pending.cancel();
    ok_with("signIn", pending.ended().await)
}

pub(super) async fn connect_sandbox(Caller { daemon, scope }: Caller) -> Reply {
    daemon.require_unlocked().await?;
    ok_with("account", daemon.connect_sandbox(scope).await?)
}

pub(super) async fn revoke_sandbox(Caller { daemon, scope }: Caller) -> Reply {
    daemon.require_unlocked().await?;
    ok(daemon.revoke_sandbox(scope).await?)
}
