use lanyard_protocol::Ability::{Manage, Status};
use lanyard_protocol::{Account, AccountReply, ApiResult, IdentifierQuery, IdentifierVerdict, Service, ServiceSetup};
use lanyard_providers::services;
use serde_json::{Map, Value};

use super::caller::Caller;
use super::route::{Route, page_route, secret_route};
use super::wire::{Body, Reply, Segment, ok, ok_with};
use crate::access::Rule::{Admin, Can};
use crate::access::Subject;

pub(super) fn routes() -> Vec<Route> {
    vec![
        page_route("GET /api/services listServices", Can(Status), list).gives_as::<Vec<Service>>("services"),
        page_route("PUT /api/services/{id} setUpService", Admin, set_up)
            .body::<ServiceSetup>()
            .gives_as::<Service>("service"),
        page_route("DELETE /api/services/{id} removeService", Admin, remove),
        page_route("POST /api/services/{id}/test testService", Admin, test),
        page_route("POST /api/services/{id}/check checkIdentifier", Can(Manage), check)
            .body::<IdentifierQuery>()
            .gives::<IdentifierVerdict>(),
        page_route("POST /api/services/{id}/operations/{name} runOperation", Admin, operate)
            .body::<Map<String, Value>>()
            .gives_as::<Vec<Map<String, Value>>>("rows"),
        page_route("GET /api/hosted-accounts listHostedAccounts", Can(Status), accounts)
            .gives_as::<Vec<Account>>("accounts"),
        secret_route("POST /api/hosted-accounts/{id}/password replacePassword", Can(Manage), password)
            .gives::<AccountReply>(),
        page_route("DELETE /api/hosted-accounts/{id} forgetHostedAccount", Admin, forget),
    ]
}

impl Caller {
    /// A service that an admin acts on, which takes an open vault.
    async fn administered(&self, id: &str) -> ApiResult<&'static services::Service> {
        let service = self.app.services.service(id)?;
        self.app.vault_keys.require_unlocked().await?;
        self.trail.touch(Subject::named(None, service.id), true);
        Ok(service)
    }
}

async fn list(caller: Caller) -> Reply {
    ok_with("services", caller.app.services.list(&caller.access)?)
}

async fn set_up(caller: Caller, Segment(id): Segment, Body(setup): Body<ServiceSetup>) -> Reply {
    let service = caller.administered(&id).await?;
    caller.app.services.set_up_service(caller.access.scope, service, &setup.settings).await?;
    ok_with("service", caller.app.services.service_view(&caller.access, service)?)
}

async fn remove(caller: Caller, Segment(id): Segment) -> Reply {
    ok(caller.app.services.remove_service(caller.access.scope, caller.administered(&id).await?).await?)
}

async fn test(caller: Caller, Segment(id): Segment) -> Reply {
    ok(caller.app.services.test_service(caller.access.scope, caller.administered(&id).await?).await?)
}

async fn check(caller: Caller, Segment(id): Segment, Body(query): Body<IdentifierQuery>) -> Reply {
    caller.app.vault_keys.require_unlocked().await?;
    ok(caller.app.services.check_identifier(&caller.access, caller.app.services.service(&id)?, &query).await?)
}

async fn operate(
    caller: Caller,
    Segment((id, name)): Segment<(String, String)>,
    Body(inputs): Body<Map<String, Value>>,
) -> Reply {
    ok_with(
        "rows",
        caller.app.services.operate(caller.access.scope, caller.administered(&id).await?, &name, &inputs).await?,
    )
}

async fn accounts(caller: Caller) -> Reply {
    ok_with("accounts", caller.app.services.views(&caller.access)?)
}

async fn password(caller: Caller, Segment(id): Segment) -> Reply {
    caller.app.vault_keys.require_unlocked().await?;
    ok(caller.app.services.replace_password(&caller.access, caller.hosted_account(None, &id)?).await?)
}

async fn forget(caller: Caller, Segment(id): Segment) -> Reply {
    caller.app.vault_keys.require_unlocked().await?;
    ok(caller.app.services.forget(&caller.hosted_account(None, &id)?).await?)
}
