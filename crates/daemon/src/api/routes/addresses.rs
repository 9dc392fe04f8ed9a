use lanyard_protocol::Ability::Manage;
use lanyard_protocol::{AddressQuery, Discovery};

use super::caller::Caller;
use super::route::{Route, page_route};
use super::wire::{Body, Reply, ok_with};
use crate::access::Rule::Can;

pub(super) fn routes() -> Vec<Route> {
    vec![
        page_route("POST /api/discover discover", Can(Manage), discover)
            .body::<AddressQuery>()
            .gives_as::<Discovery>("discovery"),
    ]
}

async fn discover(Caller { app, access, .. }: Caller, Body(query): Body<AddressQuery>) -> Reply {
    app.vault_keys.require_unlocked().await?;
    let scope = app.access_control.scope_for_new(&access, false)?;
    ok_with("discovery", app.addresses.discover(scope, &query.address).await?)
}
