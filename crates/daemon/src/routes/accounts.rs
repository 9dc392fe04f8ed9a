use lanyard_protocol::Ability::{Manage, Status};
use lanyard_protocol::{Account, AccountChange, AddAccount, Added, Disconnect, Disconnected, History, SyncReport};
use schemars::JsonSchema;
use serde::Deserialize;

use super::caller::Caller;
use super::route::{Route, page_route, route};
use super::wire::{Body, Reply, Segment, ok, ok_with};
use crate::access::Rule::Can;
use crate::accounts::side_effects;

pub(super) fn routes() -> Vec<Route> {
    let giving_account = [
        route("GET /api/accounts/{name} getAccount", Can(Status), show),
        page_route("POST /api/accounts/{name}/refresh refreshAccount", Can(Manage), refresh).body::<RefreshOptions>(),
        page_route("POST /api/accounts/{name}/pause pauseAccount", Can(Manage), pause),
        page_route("POST /api/accounts/{name}/resume resumeAccount", Can(Manage), resume),
        page_route("POST /api/accounts/{name}/settings changeAccount", Can(Manage), change).body::<AccountChange>(),
    ];
    let others = [
        route("POST /api/accounts addAccount", Can(Manage), add).body::<AddAccount>().gives::<Added>(),
        page_route("GET /api/accounts listAccounts", Can(Status), list).gives_as::<Vec<Account>>("accounts"),
        page_route("GET /api/accounts/{name}/history getHistory", Can(Status), history).gives::<History>(),
        page_route("POST /api/accounts/{name}/disconnect disconnectAccount", Can(Manage), disconnect)
            .body::<Disconnect>()
            .gives::<Disconnected>(),
        page_route("POST /api/accounts/{name}/sync syncAccount", Can(Manage), sync)
            .body::<SyncOptions>()
            .gives_as::<SyncReport>("report"),
        page_route("POST /api/sync syncAll", Can(Manage), sync_all),
    ];
    giving_account.into_iter().map(|route| route.gives_as::<Account>("account")).chain(others).collect()
}

async fn list(caller: Caller) -> Reply {
    ok_with("accounts", caller.daemon.views(&caller.access)?)
}

async fn show(caller: Caller, Segment(name): Segment) -> Reply {
    caller.daemon.current_settings();
    ok_with("account", caller.daemon.view(&*caller.account(&name)?))
}

async fn add(caller: Caller, Body(request): Body<AddAccount>) -> Reply {
    caller.daemon.require_unlocked().await?;
    let saved =
        caller.daemon.add_account(caller.daemon.scope_for_new(&caller.access, request.shared)?, request).await?;
    caller.audit(Some(&saved.account));
    ok(Added { account: caller.daemon.view(&saved.account), warnings: side_effects(&saved) })
}

#[derive(Deserialize, JsonSchema)]
struct RefreshOptions {
    /// The provider has refused the token. Such refreshes are made once a minute at most.
    #[serde(default)]
    refused: bool,
}

async fn refresh(caller: Caller, Segment(name): Segment, Body(options): Body<RefreshOptions>) -> Reply {
    let account = caller.unlocked_account(&name).await?;
    caller.daemon.refresh_on_request(&account, options.refused).await?;
    ok_with("account", caller.daemon.fresh_view(&account)?)
}

async fn pause(caller: Caller, Segment(name): Segment) -> Reply {
    ok_with("account", caller.daemon.pause(&*caller.unlocked_account(&name).await?).await?)
}

async fn resume(caller: Caller, Segment(name): Segment) -> Reply {
    ok_with("account", caller.daemon.resume(&*caller.unlocked_account(&name).await?)?)
}

async fn disconnect(caller: Caller, Segment(name): Segment, Body(request): Body<Disconnect>) -> Reply {
    ok(caller.daemon.disconnect(&*caller.unlocked_account(&name).await?, request.purge).await?)
}

#[derive(Deserialize, JsonSchema)]
struct SyncOptions {
    /// List everything again.
    #[serde(default)]
    full: bool,
}

async fn sync(caller: Caller, Segment(name): Segment, Body(options): Body<SyncOptions>) -> Reply {
    ok_with("report", caller.daemon.sync_on_request(&*caller.unlocked_account(&name).await?, options.full).await?)
}

async fn sync_all(Caller { daemon, access, .. }: Caller) -> Reply {
    daemon.require_unlocked().await?;
    daemon.visible_accounts(&access, Manage)?.iter().for_each(|account| daemon.sync_soon(account));
    ok(())
}

async fn change(caller: Caller, Segment(name): Segment, Body(change): Body<AccountChange>) -> Reply {
    ok_with("account", caller.daemon.change_account(&*caller.unlocked_account(&name).await?, &change)?)
}

async fn history(caller: Caller, Segment(name): Segment) -> Reply {
    let key = caller.account(&name)?.key;
    caller.daemon.on_disk(|vault| ok(History { activity: vault.activity(key)?, counts: vault.item_counts(key)? }))
}
