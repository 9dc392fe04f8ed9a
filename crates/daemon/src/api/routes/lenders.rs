//! Borrowing the login of another program on this computer.

use lanyard_protocol::{Lender, SignIn, SignInRequest};

use super::caller::Caller;
use super::route::{Route, page_route};
use super::wire::{Body, Reply, Segment, ok_with};
use crate::access::Rule::Local;

pub(super) fn routes() -> Vec<Route> {
    vec![
        page_route("GET /api/providers/{id}/lender getLender", Local, lender).gives_as::<Option<Lender>>("lender"),
        page_route("POST /api/borrowed-sign-ins borrowSignIn", Local, borrow)
            .body::<SignInRequest>()
            .gives_as::<SignIn>("signIn"),
    ]
}

async fn lender(caller: Caller, Segment(id): Segment) -> Reply {
    ok_with("lender", caller.app.sign_ins.lender(&id))
}

async fn borrow(caller: Caller, Body(mut request): Body<SignInRequest>) -> Reply {
    let Caller { app, access, .. } = &caller.audited_and_unlocked().await?;
    if let Some(name) = &mut request.account {
        *name = app.access_control.find_visible(access, name)?.name.clone();
    }
    let pending = app.sign_ins.borrow(request).await?;
    ok_with(
        "signIn",
        SignIn { account: pending.account().map(|account| app.accounts.view(&account)), ..pending.view() },
    )
}
