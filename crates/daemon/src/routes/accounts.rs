use lanyard_protocol::{AccountChange, AddAccount, Disconnect, History};
use serde::Deserialize;

use super::wire::{Body, Caller, Reply, Segment, ok, ok_with};

pub(super) async fn list(caller: Caller) -> Reply {
    ok_with("accounts", caller.daemon.views(caller.scope)?)
}

pub(super) async fn show(caller: Caller, Segment(name): Segment) -> Reply {
    caller.daemon.current_settings();
    ok_with("account", caller.daemon.view(&caller.daemon.find_account(caller.scope, &name)?))
}

pub(super) async fn add(caller: Caller, Body(request): Body<AddAccount>) -> Reply {
    caller.daemon.require_unlocked().await?;
    ok_with("account", caller.daemon.add_account(caller.scope, request)?)
}

pub(super) async fn token(caller: Caller, Segment(name): Segment) -> Reply {
    ok(caller.daemon.serve_token(caller.unlocked_account(&name).await?.key).await?)
}

pub(super) async fn refresh(caller: Caller, Segment(name): Segment) -> Reply {
    let account = caller.unlocked_account(&name).await?;
    caller.daemon.refresh_on_request(&account).await?;
    ok_with("account", caller.daemon.fresh_view(&account)?)
}

pub(super) async fn pause(caller: Caller, Segment(name): Segment) -> Reply {
    ok_with("account", caller.daemon.pause(&caller.unlocked_account(&name).await?).await?)
}

pub(super) async fn resume(caller: Caller, Segment(name): Segment) -> Reply {
    ok_with("account", caller.daemon.resume(&caller.unlocked_account(&name).await?)?)
}

pub(super) async fn disconnect(caller: Caller, Segment(name): Segment, Body(request): Body<Disconnect>) -> Reply {
    ok(caller.daemon.disconnect(&caller.unlocked_account(&name).await?, request.purge).await?)
}

#[derive(Deserialize)]
pub(super) struct SyncOptions {
    #[serde(default)]
    full: bool,
}

pub(super) async fn sync(caller: Caller, Segment(name): Segment, Body(options): Body<SyncOptions>) -> Reply {
    ok_with("report", caller.daemon.sync_on_request(&caller.unlocked_account(&name).await?, options.full).await?)
}

pub(super) async fn sync_all(caller: Caller) -> Reply {
    caller.daemon.require_unlocked().await?;
    ok(caller.daemon.sync_all_soon(caller.scope)?)
}

pub(super) async fn change(caller: Caller, Segment(name): Segment, Body(change): Body<AccountChange>) -> Reply {
    ok_with("account", caller.daemon.change_account(&caller.unlocked_account(&name).await?, &change)?)
}

pub(super) async fn history(Caller { daemon, scope }: Caller, Segment(name): Segment) -> Reply {
    let key = daemon.find_account(scope, &name)?.key;
    daemon.on_disk(|vault| ok(History { activity: vault.activity(key)?, counts: vault.item_counts(key)? }))
}
