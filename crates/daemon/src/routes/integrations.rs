use axum::http::StatusCode;
use axum::response::IntoResponse;
use lanyard_protocol::Ability::{Manage, Status};
use lanyard_protocol::{
    Account, AccountPatch, AccountTokens, ApiResult, Disconnected, Integration, IntegrationAccounts,
};
use lanyard_vault::AccountRow;
use serde_json::Value;

use super::caller::Caller;
use super::route::{Route, route};
use super::wire::{Body, Reply, Segment, ok, ok_with};
use crate::access::Rule::{AnyKey, Can};

type Ids = Segment<(String, String)>;

pub(super) fn routes() -> Vec<Route> {
    let giving_account = [
        route("POST /api/integrations/{id}/accounts createIntegrationAccount", Can(Manage), create)
            .body::<AccountTokens>()
            .creates(),
        route("PUT /api/integrations/{id}/accounts upsertIntegrationAccount", Can(Manage), upsert)
            .body::<AccountTokens>(),
        route("GET /api/integrations/{id}/accounts/{accountId} getIntegrationAccount", Can(Status), show),
        route("PATCH /api/integrations/{id}/accounts/{accountId} patchIntegrationAccount", Can(Manage), patch)
            .body::<AccountPatch>(),
    ];
    let others = [
        route("GET /api/integrations listIntegrations", AnyKey, list).gives_as::<Vec<Integration>>("integrations"),
        route("GET /api/integrations/{id}/accounts listIntegrationAccounts", Can(Status), accounts)
            .gives::<IntegrationAccounts>(),
        route("DELETE /api/integrations/{id}/accounts/{accountId} deleteIntegrationAccount", Can(Manage), delete)
            .gives::<Disconnected>(),
    ];
    giving_account.into_iter().map(|route| route.gives_as::<Account>("account")).chain(others).collect()
}

impl Caller {
    fn integration_account(&self, (id, account): &(String, String)) -> ApiResult<AccountRow> {
        self.admitted(self.daemon.integration_account(&self.access, id, account)?)
    }

    async fn store(&self, id: &str, body: &Value, may_update: bool) -> ApiResult<Account> {
        self.daemon.require_unlocked().await?;
        let account = self.daemon.store_integration_account(&self.access, id, body, may_update)?;
        self.audit(Some(&account));
        Ok(self.daemon.view(&account))
    }
}

async fn list(caller: Caller) -> Reply {
    ok_with("integrations", caller.daemon.integrations(caller.access.scope)?)
}

async fn accounts(caller: Caller, Segment(id): Segment) -> Reply {
    ok(caller.daemon.integration_accounts(&caller.access, &id)?)
}

async fn create(caller: Caller, Segment(id): Segment, Body(body): Body<Value>) -> Reply {
    Ok((StatusCode::CREATED, ok_with("account", caller.store(&id, &body, false).await?)?).into_response())
}

async fn upsert(caller: Caller, Segment(id): Segment, Body(body): Body<Value>) -> Reply {
    ok_with("account", caller.store(&id, &body, true).await?)
}

async fn show(caller: Caller, Segment(ids): Ids) -> Reply {
    ok_with("account", caller.daemon.view(&caller.integration_account(&ids)?))
}

async fn patch(caller: Caller, Segment(ids): Ids, Body(patch): Body<AccountPatch>) -> Reply {
    caller.daemon.require_unlocked().await?;
    ok_with("account", caller.daemon.patch_account(&caller.integration_account(&ids)?, &patch).await?)
}

async fn delete(caller: Caller, Segment(ids): Ids) -> Reply {
    caller.daemon.require_unlocked().await?;
    ok(caller.daemon.disconnect(&caller.integration_account(&ids)?, true).await?)
}
