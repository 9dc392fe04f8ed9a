use lanyard_protocol::Ability::Administer;
use lanyard_protocol::{
    ApiKey, AuditEntry, AuditQuery, IssuedKey, NewDevice, NewGrant, NewPairing, Organization, Pairing, Removal,
    RoleChange, User,
};

use super::caller::Caller;
use super::route::{Route, page_route, route, secret_route};
use super::wire::{Body, Parameters, Reply, Segment, ok, ok_with};
use crate::access::Rule::{Admin, AnyKey, Can, Local, PairingCode};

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
    ok_with("grants", caller.daemon.grants(&caller.access)?)
}

async fn create_grant(caller: Caller, Body(new): Body<NewGrant>) -> Reply {
    let Caller { daemon, access, .. } = caller.audited_and_unlocked().await?;
    ok(daemon.create_grant(&access, &new)?)
}

async fn revoke_grant(caller: Caller, Segment(name): Segment) -> Reply {
    caller.audit(None);
    ok_with("grant", caller.daemon.revoke_grant(&caller.access, &name)?)
}

async fn revoke_own_key(caller: Caller) -> Reply {
    let key = caller
        .access
        .key
        .as_ref()
        .ok_or_else(|| lanyard_protocol::ApiError::invalid("This request has no key to revoke."))?;
    caller.audit(None);
    ok(caller.daemon.revoke_key(key)?)
}

async fn audit(caller: Caller, Parameters(query): Parameters<AuditQuery>) -> Reply {
    ok_with("entries", caller.daemon.read_audit(&caller.access, &query)?)
}

async fn create_pairing(caller: Caller, Body(new): Body<NewPairing>) -> Reply {
    let Caller { daemon, access, .. } = caller.audited_and_unlocked().await?;
    ok(daemon.create_pairing(&access, &new)?)
}

async fn redeem(caller: Caller, Body(device): Body<NewDevice>) -> Reply {
    let Caller { daemon, access, .. } = caller.audited_and_unlocked().await?;
    ok(daemon.redeem_pairing(&access, &device)?)
}

async fn users(caller: Caller) -> Reply {
    let users = caller.daemon.on_disk(|vault| vault.users(caller.access.scope))?;
    ok_with("users", users.into_iter().map(|(_, user)| user).collect::<Vec<_>>())
}

async fn add_user(caller: Caller, Body(user): Body<User>) -> Reply {
    let Caller { daemon, access, .. } = caller.audited_and_unlocked().await?;
    ok_with("user", daemon.add_user(&access, &user)?)
}

async fn set_role(caller: Caller, Segment(name): Segment, Body(change): Body<RoleChange>) -> Reply {
    let Caller { daemon, access, .. } = caller.audited_and_unlocked().await?;
    ok_with("user", daemon.set_role(&access, &name, change.role)?)
}

async fn remove_user(caller: Caller, Segment(name): Segment) -> Reply {
    let Caller { daemon, access, .. } = caller.audited_and_unlocked().await?;
    ok(daemon.remove_user(&access, &name).await?)
}

async fn organizations(caller: Caller) -> Reply {
    let all = caller.daemon.on_disk(|vault| vault.organizations())?;
    ok_with("organizations", all.into_iter().map(|(_, organization)| organization).collect::<Vec<_>>())
}

async fn add_organization(caller: Caller, Body(new): Body<Organization>) -> Reply {
    ok(caller.audited_and_unlocked().await?.daemon.add_organization(&new)?)
}

async fn remove_organization(caller: Caller, Segment(name): Segment) -> Reply {
    ok(caller.audited_and_unlocked().await?.daemon.remove_organization(&name).await?)
}
