use std::sync::Arc;
use std::time::Duration;

use lanyard_protocol::Ability::Manage;
use lanyard_protocol::{Account, ApiResult, PastedRedirect, SignIn, SignInRequest};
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
    caller.daemon.require_unlocked().await?;
    let scope = match request.account.as_deref().map(|name| caller.account(name)).transpose()? {
        Some(account) => {
            request.account = Some(account.name.clone());
            account.key.scope()
        }
        None => caller.daemon.scope_for_new(&caller.access, request.shared == Some(true))?,
    };
    ok_with("signIn", caller.daemon.start_sign_in(scope, request).await?)
}

impl Caller {
    fn sign_in(&self, id: &str) -> ApiResult<Arc<Pending>> {
        self.daemon.sign_ins.find_where(id, |scope, reconnects| match reconnects {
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
    ok_with("signIn", pending.view())
}

async fn redirect(caller: Caller, Segment(id): Segment, Body(pasted): Body<PastedRedirect>) -> Reply {
    ok_with("signIn", caller.sign_in(&id)?.deliver(pasted.url.expose()).await?)
}

async fn cancel(caller: Caller, Segment(id): Segment) -> Reply {
    let pending = caller.sign_in(&id)?;
    pending.cancel();
    ok_with("signIn", pending.ended().await)
}

async fn connect_sandbox(Caller { daemon, access, .. }: Caller) -> Reply {
    daemon.require_unlocked().await?;
    ok_with("account", daemon.connect_sandbox(daemon.scope_for_new(&access, false)?).await?)
}

async fn revoke_sandbox(Caller { daemon, access, .. }: Caller) -> Reply {
    daemon.require_unlocked().await?;
    ok(daemon.revoke_sandbox(access.scope).await?)
}
