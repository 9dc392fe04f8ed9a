use std::sync::Arc;
use std::time::Duration;

use lanyard_protocol::Ability::Manage;
use lanyard_protocol::{Account, ApiResult, PastedRedirect, SignIn, SignInRequest, SignInState};
use schemars::JsonSchema;
use serde::Deserialize;

use super::caller::Caller;
use super::route::{Route, page_route};
use super::wire::{Body, Parameters, Reply, Segment, ok, ok_with};
use crate::access::Rule::{Can, Host};
use crate::sign_in::Pending;

/// A waiting client asks again after this long.
const LONGEST_WAIT: Duration = Duration::from_secs(50);

pub(super) fn routes() -> Vec<Route> {
    let giving_sign_in = [
        page_route("POST /api/sign-ins startSignIn", Can(Manage), start).body::<SignInRequest>(),
        page_route("GET /api/sign-ins/{id} getSignIn", Can(Manage), show).query::<Waiting>(),
        page_route("DELETE /api/sign-ins/{id} cancelSignIn", Can(Manage), cancel),
        page_route("POST /api/sign-ins/{id}/redirect pasteRedirect", Can(Manage), redirect).body::<PastedRedirect>(),
    ];
    let sandbox = [
        page_route("POST /api/sandbox/connect connectSandbox", Can(Manage), connect_sandbox)
            .gives_as::<Account>("account"),
        page_route("POST /api/sandbox/revoke revokeSandbox", Host, revoke_sandbox),
    ];
    giving_sign_in.into_iter().map(|route| route.gives_as::<SignIn>("signIn")).chain(sandbox).collect()
}

async fn start(caller: Caller, Body(mut request): Body<SignInRequest>) -> Reply {
    caller.app.vault_keys.require_unlocked().await?;
    let scope = match request.account.as_deref().map(|name| caller.account(name)).transpose()? {
        Some(account) => {
            request.account = Some(account.name.clone());
            account.key.scope()
        }
        None => caller.app.access_control.scope_for_new(&caller.access, request.shared == Some(true))?,
    };
    caller.show_sign_in(&*caller.app.sign_ins.start(scope, request).await?)
}

impl Caller {
    fn show_sign_in(&self, pending: &Pending) -> Reply {
        let view = pending.view();
        let account = pending.account().filter(|_| view.state == SignInState::Connected);
        ok_with("signIn", SignIn { account: account.map(|account| self.app.accounts.view(&account)), ..view })
    }

    fn sign_in(&self, id: &str) -> ApiResult<Arc<Pending>> {
        self.app.sign_ins.pending.find(id, |scope, reconnects| match reconnects {
            Some(account) => self.access.may(Manage, account),
            None => self.access.reaches(Manage, scope) && !self.access.is_confined(),
        })
    }
}

#[derive(Deserialize, JsonSchema)]
struct Waiting {
    /// Answer when it ends, or after 50 seconds.
    #[serde(default)]
    wait: bool,
}

async fn show(caller: Caller, Segment(id): Segment, Parameters(Waiting { wait }): Parameters<Waiting>) -> Reply {
    let pending = caller.sign_in(&id)?;
    if wait {
        let _ = tokio::time::timeout(LONGEST_WAIT, pending.ended()).await;
    }
    caller.show_sign_in(&pending)
}

async fn redirect(caller: Caller, Segment(id): Segment, Body(pasted): Body<PastedRedirect>) -> Reply {
    let pending = caller.sign_in(&id)?;
    pending.deliver(pasted.url.expose()).await?;
    caller.show_sign_in(&pending)
}

async fn cancel(caller: Caller, Segment(id): Segment) -> Reply {
    let pending = caller.sign_in(&id)?;
    pending.cancel();
    let _ = pending.ended().await;
    caller.show_sign_in(&pending)
}

async fn connect_sandbox(Caller { app, access, .. }: Caller) -> Reply {
    app.vault_keys.require_unlocked().await?;
    let account = app.sign_ins.connect_sandbox(app.access_control.scope_for_new(&access, false)?).await?;
    ok_with("account", app.accounts.view(&account))
}

async fn revoke_sandbox(Caller { app, access, .. }: Caller) -> Reply {
    app.vault_keys.require_unlocked().await?;
    ok(app.sign_ins.revoke_sandbox(access.scope).await?)
}
