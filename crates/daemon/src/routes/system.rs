use super::wire::{Caller, Reply, Segment, ok, ok_with};
use crate::status::daemon_info;

pub(super) async fn health() -> Reply {
    ok(daemon_info())
}

pub(super) async fn status(Caller { daemon, scope }: Caller) -> Reply {
    daemon.try_unlock_quietly().await;
    ok(daemon.status(scope)?)
}

pub(super) async fn doctor(Caller { daemon, scope }: Caller) -> Reply {
    daemon.try_unlock_quietly().await;
    ok_with("checks", daemon.doctor(scope)?)
}

pub(super) async fn shutdown(caller: Caller) -> Reply {
    caller.daemon.request_stop()?;
    ok(())
}

pub(super) async fn providers(caller: Caller) -> Reply {
    ok_with("providers", caller.daemon.provider_guides(caller.scope)?)
}

pub(super) async fn provider(caller: Caller, Segment(id): Segment) -> Reply {
    ok_with("provider", caller.daemon.provider_guide(caller.scope, &id)?)
}
