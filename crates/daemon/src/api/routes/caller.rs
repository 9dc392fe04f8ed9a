//! Letting a request in, and holding it to its route's rule.

use std::sync::Arc;

use axum::extract::{FromRequestParts, Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use lanyard_protocol::{Ability, ApiResult, AuditOutcome, ErrorCode, UPSTREAM_HEADER, WINDOW_HEADER};
use lanyard_providers::services::Service;
use lanyard_vault::{AccountKey, AccountRow, MemberAccount};

use super::wire::{Refusal, Reply, receive_small_body};
use crate::access::{Access, Credentials, Rule, Subject, Trail, forbidden};
use crate::api::listeners::Listeners;
use crate::components::Components;
use crate::http::Peer;
use crate::runtime::internal_fault;
use crate::shutdown::Shutdown;

/// What the routes work with.
pub(crate) struct Api {
    pub app: Arc<Components>,
    pub listeners: Arc<Listeners>,
    pub shutdown: Arc<Shutdown>,
}

/// Who asks, for what.
#[derive(Clone)]
pub(super) struct Caller {
    pub app: Arc<Components>,
    pub api: Arc<Api>,
    pub access: Access,
    pub credentials: Credentials,
    pub is_remote: bool,
    rule: Rule,
    pub trail: Arc<Trail>,
}

/// Routes that are posted to, and change nothing that is stored.
const NO_CHANGE: [&str; 4] = ["discover", "checkIdentifier", "shutDown", "restart"];

/// Makes a request's entries in the audit log when it ends, also when its caller has hung up.
struct Audited {
    app: Arc<Components>,
    access: Access,
    trail: Arc<Trail>,
    action: &'static str,
    is_change: bool,
    outcome: AuditOutcome,
}

impl Audited {
    fn conclude(&mut self, response: &Response) {
        self.outcome = match response.status() {
            StatusCode::FORBIDDEN if !response.headers().contains_key(UPSTREAM_HEADER) => AuditOutcome::Refused,
            status if status.is_client_error() || status.is_server_error() => AuditOutcome::Failed,
            _ => AuditOutcome::Done,
        };
    }
}

impl Drop for Audited {
    fn drop(&mut self) {
        for (subject, outcome) in self.trail.end(self.is_change, self.outcome) {
            self.app.audit.record(&self.access, subject, self.action, outcome);
        }
    }
}

/// Runs before every route, known or not.
pub(super) async fn admit(State(api): State<Arc<Api>>, request: Request, next: Next) -> Reply {
    let peer = request.extensions().get::<Peer>().cloned().ok_or_else(internal_fault)?;
    let origin = match peer {
        Peer::Socket => None,
        Peer::Network { .. } => api.app.settings.get().config.api.check_site(request.headers())?,
    };
    let mut response = match origin {
        Some(_) if request.method() == Method::OPTIONS => {
            let allowed = [
                (header::ACCESS_CONTROL_ALLOW_METHODS, "*"),
                (header::ACCESS_CONTROL_ALLOW_HEADERS, "authorization, *"),
            ];
            (StatusCode::NO_CONTENT, allowed).into_response()
        }
        _ => identify(api.clone(), peer, request, next).await.into_response(),
    };
    // An edit that this request has noticed holds before its reply.
    api.listeners.follow_settings();
    response.headers_mut().extend(origin.map(|origin| (header::ACCESS_CONTROL_ALLOW_ORIGIN, origin)));
    Ok(response)
}

async fn identify(api: Arc<Api>, peer: Peer, mut request: Request, next: Next) -> Reply {
    let (app, is_remote) = (api.app.clone(), !matches!(peer, Peer::Socket));
    let identified = Credentials::read(request.headers(), !is_remote).and_then(|credentials| {
        let access = app.access_control.authenticate(&credentials).inspect_err(|refusal| {
            if refusal.code == ErrorCode::Unauthorized {
                app.audit.record_dead_key(&credentials);
            }
        })?;
        Ok((access, credentials))
    });
    let (access, credentials) = match (identified, peer) {
        (Err(refusal), Peer::Network { address, .. }) if refusal.code == ErrorCode::Unauthorized => {
            let mut response = Refusal(api.listeners.throttle.refuse(address, refusal)).into_response();
            if response.status() == StatusCode::TOO_MANY_REQUESTS {
                response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("60"));
            }
            return Ok(response);
        }
        (Ok(identified), Peer::Network { trust, .. }) => {
            trust.earn();
            identified
        }
        (identified, _) => identified?,
    };
    app.audit.note_key_use(&access);
    request.extensions_mut().insert(Caller {
        app,
        api,
        access,
        credentials,
        is_remote,
        rule: Rule::Local,
        trail: Arc::default(),
    });
    Ok(next.run(receive_small_body(request).await?).await)
}

pub(super) async fn enforce(
    rule: Rule,
    action: &'static str,
    is_for_page: bool,
    mut request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    let from_web_page = request.headers().contains_key(header::ORIGIN);
    let may_change = request.method() != Method::GET;
    let is_windows_reading = is_for_page && !may_change && request.headers().contains_key(WINDOW_HEADER);
    let caller = request.extensions_mut().get_mut::<Caller>().ok_or_else(internal_fault)?;
    caller.rule = rule;
    let hands_out_secrets = !matches!(
        rule,
        Rule::AnyKey
            | Rule::Can(Ability::Status | Ability::Items | Ability::Manage | Ability::ProxyRead | Ability::ProxyWrite)
    );
    let verdict = if from_web_page && hands_out_secrets {
        Err(forbidden("This route is not for web pages. Call it from a server."))
    } else {
        caller.access.check(rule)
    };
    verdict
        .inspect_err(|_| caller.app.audit.record(&caller.access, Subject::default(), action, AuditOutcome::Refused))?;
    // The holder of a key could claim to be the window.
    if is_windows_reading && caller.access.key.is_none() {
        caller.trail.leave_out();
    }
    let mut audited = Audited {
        app: caller.app.clone(),
        access: caller.access.clone(),
        trail: caller.trail.clone(),
        action,
        is_change: may_change && !NO_CHANGE.contains(&action),
        outcome: AuditOutcome::Interrupted,
    };
    let _no_restart = may_change.then(|| caller.api.shutdown.changing.clone());
    let response = next.run(request).await;
    audited.conclude(&response);
    Ok(response)
}

impl<S: Send + Sync> FromRequestParts<S> for Caller {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Refusal> {
        Ok(parts.extensions.remove().ok_or_else(internal_fault)?)
    }
}

impl Caller {
    /// The account, if the ability that the route demands reaches it. Every use but a look is audited.
    pub(super) fn admitted(&self, account: Arc<AccountRow>) -> ApiResult<Arc<AccountRow>> {
        let Rule::Can(ability) = self.rule else { return Err(internal_fault()) };
        let allowed = self.access.may(ability, account.key);
        if ability != Ability::Status || !allowed {
            self.trail.touch(Subject::account(&account), allowed);
        }
        let reason = if self.access.reaches(ability, account.key.scope()) {
            "This key is not for that account."
        } else {
            "That account is not yours to use in this way."
        };
        if allowed { Ok(account) } else { Err(forbidden(reason)) }
    }

    /// The same for an account on a self-hosted service.
    pub(super) fn hosted_account(&self, service: Option<&Service>, wanted: &str) -> ApiResult<MemberAccount> {
        let row = self.app.services.find_account(&self.access, service, wanted)?;
        let ability = if let Rule::Can(ability) = self.rule { ability } else { Ability::Manage };
        let allowed = self.access.reaches_hosted(ability, &row);
        if ability != Ability::Status || !allowed {
            let name = format!("{} on {}", row.identifier, row.service);
            self.trail.touch(Subject::named(Some(row.scope), &name), allowed);
        }
        if allowed { Ok(row) } else { Err(forbidden("That account is not yours to use in this way.")) }
    }

    pub(super) fn account(&self, name: &str) -> ApiResult<Arc<AccountRow>> {
        self.admitted(self.app.access_control.find_visible(&self.access, name)?)
    }

    /// An account to act on, which takes an open vault.
    pub(super) async fn unlocked_account(&self, name: &str) -> ApiResult<Arc<AccountRow>> {
        self.app.vault_keys.require_unlocked().await?;
        self.account(name)
    }

    /// The one account that a query names; else all within reach are meant.
    pub(super) fn one_or_all(&self, name: Option<&str>) -> ApiResult<Option<AccountKey>> {
        if name.is_none() {
            self.audit(None);
        }
        Ok(name.map(|name| self.account(name)).transpose()?.map(|account| account.key))
    }

    /// For an action on no single account that takes an open vault.
    pub(super) async fn audited_and_unlocked(self) -> ApiResult<Self> {
        self.app.vault_keys.require_unlocked().await?;
        self.audit(None);
        Ok(self)
    }

    /// Tries to open the vault where items cannot be read without. If that fails, reading them says so.
    pub(super) async fn unlock_for_items(&self) {
        if self.app.vault.is_locked() && self.app.mirror_keeper.status().encrypted {
            let _ = self.app.vault_keys.require_unlocked().await;
        }
    }

    pub(super) fn audit(&self, account: Option<&AccountRow>) {
        self.trail.touch(account.map(Subject::account).unwrap_or_default(), true);
    }

    /// For an action on a key or a user that takes an open vault.
    pub(super) async fn unlocked_for(self, name: &str) -> ApiResult<Self> {
        self.trail.touch(Subject::about(name), true);
        self.app.vault_keys.require_unlocked().await?;
        Ok(self)
    }
}
