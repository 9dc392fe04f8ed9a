use std::sync::Arc;

use axum::http::StatusCode;
use axum::response::IntoResponse;
use lanyard_protocol::Ability::{Manage, Status};
use lanyard_protocol::{
    Account, AccountPatch, AccountReply, AccountTokens, ApiError, ApiResult, Disconnected, Integration,
    IntegrationAccounts, NewIntegrationAccount,
};
use lanyard_vault::{AccountRow, MemberAccount};
use serde_json::Value;

use super::caller::Caller;
use super::route::{Route, page_route, route, secret_route};
use super::wire::{Body, Reply, Segment, ok, ok_with};
use crate::access::Rule::{AnyKey, Can};

type Ids = Segment<(String, String)>;

pub(super) fn routes() -> Vec<Route> {
    let giving_account = [
        route("PUT /api/integrations/{id}/accounts upsertIntegrationAccount", Can(Manage), upsert)
            .body::<AccountTokens>(),
        route("GET /api/integrations/{id}/accounts/{accountId} getIntegrationAccount", Can(Status), show),
        page_route("PATCH /api/integrations/{id}/accounts/{accountId} patchIntegrationAccount", Can(Manage), patch)
            .body::<AccountPatch>(),
    ];
    let others = [
        secret_route("POST /api/integrations/{id}/accounts createIntegrationAccount", Can(Manage), create)
            .body::<NewIntegrationAccount>()
            .gives::<AccountReply>()
            .creates(),
        route("GET /api/integrations listIntegrations", AnyKey, list).gives_as::<Vec<Integration>>("integrations"),
        route("GET /api/integrations/{id}/accounts listIntegrationAccounts", Can(Status), accounts)
            .gives::<IntegrationAccounts>(),
        page_route("DELETE /api/integrations/{id}/accounts/{accountId} deleteIntegrationAccount", Can(Manage), delete)
            .gives::<Disconnected>(),
    ];
    giving_account.into_iter().map(|route| route.gives_as::<Account>("account")).chain(others).collect()
}

impl Caller {
    fn integration_account(&self, (id, account): &(String, String)) -> ApiResult<Arc<AccountRow>> {
        self.admitted(self.app.accounts.integration_account(&self.access, id, account)?.into())
    }

    /// `None` when the integration is no self-hosted service.
    fn hosted(&self, (id, account): &(String, String)) -> ApiResult<Option<MemberAccount>> {
        self.app.services.find(id).map(|service| self.hosted_account(Some(service), account)).transpose()
    }

    async fn store(&self, id: &str, body: &Value, may_update: bool) -> ApiResult<Account> {
        self.app.vault_keys.require_unlocked().await?;
        let account = self.app.accounts.store_integration_account(&self.access, id, body, may_update).await?;
        self.audit(Some(&account));
        Ok(self.app.accounts.view(&account))
    }
}

async fn list(caller: Caller) -> Reply {
    ok_with("integrations", caller.app.accounts.integrations(caller.access.scope)?)
}

async fn accounts(caller: Caller, Segment(id): Segment) -> Reply {
    ok(match caller.app.services.find(&id) {
        Some(service) => caller.app.services.own_account(&caller.access, service)?,
        None => caller.app.accounts.integration_accounts(&caller.access, &id)?,
    })
}

async fn create(caller: Caller, Segment(id): Segment, Body(body): Body<Value>) -> Reply {
    let made = match caller.app.services.find(&id) {
        Some(service) => {
            let new = serde_json::from_value(body)
                .map_err(|_| ApiError::invalid("Send an object with the service's inputs, and any user as text."))?;
            caller.app.vault_keys.require_unlocked().await?;
            let made = caller.app.services.create(&caller.access, service, &new).await?;
            // Looking it up enters it in the audit log.
            caller.hosted_account(Some(service), &made.account.id).ok();
            made
        }
        None => AccountReply { account: caller.store(&id, &body, false).await?, password: None },
    };
    Ok((StatusCode::CREATED, ok(made)?).into_response())
}

async fn upsert(caller: Caller, Segment(id): Segment, Body(body): Body<Value>) -> Reply {
    ok_with("account", caller.store(&id, &body, true).await?)
}

async fn show(caller: Caller, Segment(ids): Ids) -> Reply {
    let account = match caller.hosted(&ids)? {
        Some(row) => caller.app.services.show(row).await?,
        None => caller.app.accounts.view(&*caller.integration_account(&ids)?),
    };
    ok_with("account", account)
}

async fn patch(caller: Caller, Segment(ids): Ids, Body(patch): Body<AccountPatch>) -> Reply {
    caller.app.vault_keys.require_unlocked().await?;
    let account = match caller.hosted(&ids)? {
        Some(row) => caller.app.services.patch(&caller.access, row, patch).await?,
        None => caller.app.accounts.patch_account(&*caller.integration_account(&ids)?, &patch).await?,
    };
    ok_with("account", account)
}

async fn delete(caller: Caller, Segment(ids): Ids) -> Reply {
    caller.app.vault_keys.require_unlocked().await?;
    ok(match caller.hosted(&ids)? {
        Some(row) => caller.app.services.delete(&caller.access, row).await?,
        None => caller.app.accounts.disconnect(&*caller.integration_account(&ids)?, true).await?,
    })
}
