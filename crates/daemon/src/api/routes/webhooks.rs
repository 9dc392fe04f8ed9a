//! Managing webhooks. Deliveries arrive on a listener of their own.

use lanyard_protocol::Ability::{Manage, Token};
use lanyard_protocol::{
    AddedSubscriptions, ApiResult, NewSubscription, Secret, SubscriptionState, Subscriptions, WebhookEvent,
    WebhookEventQuery, WebhookRetry,
};
use lanyard_vault::AccountKey;

use super::caller::Caller;
use super::route::{Route, page_route, secret_route};
use super::wire::{Body, Parameters, Reply, Segment, ok, ok_with};
use crate::access::Rule::Can;
use crate::runtime::blocking;

const DEFAULT_LIMIT: u32 = 100;

pub(super) fn routes() -> Vec<Route> {
    vec![
        page_route("GET /api/subscriptions listSubscriptions", Can(Manage), list).gives::<Subscriptions>(),
        page_route("POST /api/accounts/{name}/subscriptions addSubscription", Can(Manage), add)
            .body::<NewSubscription>()
            .gives::<AddedSubscriptions>(),
        page_route("DELETE /api/accounts/{name}/subscriptions/{id} removeSubscription", Can(Manage), remove)
            .gives_as::<Option<String>>("warning"),
        secret_route("GET /api/accounts/{name}/greeting getGreetingSecret", Can(Token), greeting)
            .gives_as::<Option<Secret>>("secret"),
        page_route("GET /api/webhook-events listWebhookEvents", Can(Manage), events)
            .query::<WebhookEventQuery>()
            .gives_as::<Vec<WebhookEvent>>("events"),
        page_route("POST /api/webhook-events/retry retryWebhookEvents", Can(Manage), retry)
            .body::<WebhookRetry>()
            .gives_as::<u64>("count"),
    ]
}

impl Caller {
    fn named_or_managed(&self, name: Option<&str>) -> ApiResult<Vec<AccountKey>> {
        Ok(match name {
            Some(name) => vec![self.account(name)?.key],
            None => self
                .app
                .access_control
                .visible_accounts(&self.access, Manage)?
                .iter()
                .map(|account| account.key)
                .collect(),
        })
    }
}

async fn list(caller: Caller) -> Reply {
    ok(caller.app.webhooks.subscriptions(&caller.access)?)
}

async fn add(caller: Caller, Segment(name): Segment, Body(new): Body<NewSubscription>) -> Reply {
    ok(caller.app.webhooks.add_subscriptions(&*caller.unlocked_account(&name).await?, &new).await?)
}

async fn remove(caller: Caller, Segment((name, id)): Segment<(String, String)>) -> Reply {
    ok_with("warning", caller.app.webhooks.remove_subscription(&*caller.unlocked_account(&name).await?, &id).await?)
}

/// The secret that a provider greeted the newest hook with, which the user must paste back to it.
async fn greeting(caller: Caller, Segment(name): Segment) -> Reply {
    let account = caller.unlocked_account(&name).await?;
    let is_greeted = caller
        .app
        .settings
        .provider(&account.provider)?
        .connector
        .webhooks()
        .is_some_and(|scheme| scheme.greets_with_secret());
    let mut rows = caller.app.vault.subscriptions_of(account.key)?.into_iter();
    ok_with(
        "secret",
        rows.rfind(|row| row.target.is_none())
            .filter(|row| is_greeted && row.standing.state == SubscriptionState::Active)
            .and_then(|row| row.secret),
    )
}

async fn events(caller: Caller, Parameters(query): Parameters<WebhookEventQuery>) -> Reply {
    let accounts = caller.named_or_managed(query.account.as_deref())?;
    blocking(|| {
        ok_with(
            "events",
            caller.app.vault.webhook_events(&accounts, query.state, query.limit.unwrap_or(DEFAULT_LIMIT))?,
        )
    })
}

async fn retry(caller: Caller, Body(request): Body<WebhookRetry>) -> Reply {
    caller.app.vault_keys.require_unlocked().await?;
    ok_with(
        "count",
        caller.app.webhooks.retry_webhook_events(&caller.named_or_managed(request.account.as_deref())?, request.id)?,
    )
}
