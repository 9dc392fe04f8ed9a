use lanyard_protocol::Ability::Administer;
use lanyard_protocol::{
    ApiKey, AuditEntry, AuditQuery, IssuedKey, NewDevice, NewGrant, NewPairing, Organization, Pairing, Removal,
    RoleChange, User,
};

use super::caller::Caller;
use super::route::{Route, page_route, route, secret_route};
use super::wire::{Body, Parameters, Reply, Segment, ok, ok_with};
use crate::access::Rule::{Admin, AnyKey, Can, Local, PairingCode};
use crate::access::Subject;
use crate::admin;
use crate::runtime::blocking;

pub(super) fn routes() -> Vec<Route> {
    vec![
        page_route("GET /api/grants listGrants", Can(Administer), grants).gives_as::<Vec<ApiKey>>("grants"),
        secret_route("POST /api/grants createGrant", Can(Administer), create_grant)
            .body::<NewGrant>()
            .gives::<IssuedKey>(),
        page_route("DELETE /api/grants/{name} revokeGrant", Can(Administer), revoke_grant).gives_as::<ApiKey>("grant"),
        route("DELETE /api/key revokeOwnKey", AnyKey, revoke_own_key),
        page_route("GET /api/audit getAudit", Can(Administer), audit)
            .query::<AuditQuery>()
            .gives_as::<Vec<AuditEntry>>("entries"),
        secret_route("POST /api/pairings createPairing", Can(Administer), create_pairing)
            .body::<NewPairing>()
            .gives::<Pairing>(),
        secret_route("POST /api/pairings/redeem redeemPairing", PairingCode, redeem)
            .body::<NewDevice>()
            .gives::<IssuedKey>(),
        page_route("GET /api/users listUsers", Admin, users).gives_as::<Vec<User>>("users"),
        route("POST /api/users addUser", Admin, add_user).body::<User>().gives_as::<User>("user"),
        route("PATCH /api/users/{name} changeUser", Admin, set_role).body::<RoleChange>().gives_as::<User>("user"),
        route("DELETE /api/users/{name} removeUser", Admin, remove_user).gives::<Removal>(),
        route("GET /api/organizations listOrganizations", Local, organizations)
            .gives_as::<Vec<Organization>>("organizations"),
        secret_route("POST /api/organizations addOrganization", Local, add_organization)
            .body::<Organization>()
            .gives::<IssuedKey>(),
        route("DELETE /api/organizations/{name} removeOrganization", Local, remove_organization).gives::<Removal>(),
    ]
}

async fn grants(caller: Caller) -> Reply {
    // The times of use are written with the audit log.
    caller.app.audit.write();
    ok_with("grants", caller.app.access_control.api_keys(&caller.access)?)
}

async fn create_grant(caller: Caller, Body(new): Body<NewGrant>) -> Reply {
    let Caller { app, api, access, .. } = caller.unlocked_for(&new.name).await?;
    let issued = app.access_control.create_api_key(&access, &new)?;
    let (url, fingerprint) = api.listeners.api_url().unzip();
    ok(IssuedKey { url, fingerprint: fingerprint.flatten(), ..issued })
}

async fn revoke_grant(caller: Caller, Segment(name): Segment) -> Reply {
    let revoked = caller.app.access_control.revoke_api_key(&caller.access, &name);
    // What was given for an unknown one is not logged: it may be the key itself.
    if let Ok(key) = &revoked {
        caller.trail.touch(Subject::about(&key.name), true);
    }
    ok_with("grant", revoked?)
}

async fn revoke_own_key(caller: Caller) -> Reply {
    let key = caller
        .access
        .key
        .as_ref()
        .ok_or_else(|| lanyard_protocol::ApiError::invalid("This request has no key to revoke."))?;
    caller.audit(None);
    ok(caller.app.access_control.revoke_key(key)?)
}

async fn audit(caller: Caller, Parameters(query): Parameters<AuditQuery>) -> Reply {
    ok_with("entries", caller.app.audit.read(&caller.access, &query)?)
}

async fn create_pairing(caller: Caller, Body(new): Body<NewPairing>) -> Reply {
    let Caller { app, api, access, .. } = caller.audited_and_unlocked().await?;
    ok(app.access_control.create_pairing(&access, &new, api.listeners.pairing_address(new.host.as_deref())?)?)
}

async fn redeem(caller: Caller, Body(device): Body<NewDevice>) -> Reply {
    let Caller { app, access, .. } = caller.unlocked_for(&device.name).await?;
    ok(app.access_control.redeem_pairing(&access, &device)?)
}

async fn users(caller: Caller) -> Reply {
    let users = blocking(|| caller.app.vault.users(caller.access.scope))?;
    ok_with("users", users.into_iter().map(|(_, user)| user).collect::<Vec<_>>())
}

async fn add_user(caller: Caller, Body(user): Body<User>) -> Reply {
    let Caller { app, access, .. } = caller.unlocked_for(&user.name).await?;
    ok_with("user", app.access_control.add_user(&access, &user)?)
}

async fn set_role(caller: Caller, Segment(name): Segment, Body(change): Body<RoleChange>) -> Reply {
    let Caller { app, access, .. } = caller.unlocked_for(&name).await?;
    ok_with("user", app.access_control.set_role(&access, &name, change.role)?)
}

async fn remove_user(caller: Caller, Segment(name): Segment) -> Reply {
    let Caller { app, access, .. } = caller.unlocked_for(&name).await?;
    ok(admin::remove_user(&app, &access, &name).await?)
}

async fn organizations(caller: Caller) -> Reply {
    let all = blocking(|| caller.app.vault.organizations())?;
    ok_with("organizations", all.into_iter().map(|(_, organization)| organization).collect::<Vec<_>>())
}

async fn add_organization(caller: Caller, Body(new): Body<Organization>) -> Reply {
    ok(caller.audited_and_unlocked().await?.app.access_control.add_organization(&new)?)
}

async fn remove_organization(caller: Caller, Segment(name): Segment) -> Reply {
    ok(admin::remove_organization(&caller.audited_and_unlocked().await?.app, &name).await?)
}
