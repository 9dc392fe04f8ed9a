use lanyard_protocol::{LogQuery, MailPassword, NewProvider, Settings};

use super::wire::{Body, Caller, Parameters, Reply, Segment, ok, ok_with};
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

pub(super) async fn logs(Caller { daemon, scope }: Caller, Parameters(mut query): Parameters<LogQuery>) -> Reply {
    // The log outlives an account, so a name that is no longer known is still looked for.
    query.account = query.account.map(|name| daemon.find_account(scope, &name).map_or(name, |account| account.name));
    ok_with("entries", daemon.on_disk(|_| daemon.request_log.read(&query)))
}

pub(super) async fn set_mail_password(caller: Caller, Body(request): Body<MailPassword>) -> Reply {
    caller.daemon.require_unlocked().await?;
    ok(caller.daemon.set_mail_password(request.password.as_ref())?)
}

pub(super) async fn send_test_email(caller: Caller) -> Reply {
    ok(caller.daemon.send_test_email().await?)
}

pub(super) async fn add_provider(caller: Caller, Body(new): Body<NewProvider>) -> Reply {
    ok_with("provider", caller.daemon.add_provider(caller.scope, &new)?)
}

pub(super) async fn remove_provider(caller: Caller, Segment(id): Segment) -> Reply {
    ok(caller.daemon.remove_provider(&id)?)
}

pub(super) async fn settings(caller: Caller) -> Reply {
    ok_with("settings", caller.daemon.editable_settings())
}

pub(super) async fn change_settings(caller: Caller, Body(new): Body<Settings>) -> Reply {
    ok_with("settings", caller.daemon.change_settings(&new)?)
}
