//! A method for each route about webhooks.

use lanyard_protocol::{
    AddedSubscriptions, ApiResult, NewSubscription, Secret, Subscriptions, WebhookEvent, WebhookEventQuery,
    WebhookRetry,
};

use crate::reply::parse;
use crate::routes::{account_path, field, segment, with_query};
use crate::{Client, NO_BODY};

impl Client {
    pub fn subscriptions(&self) -> ApiResult<Subscriptions> {
        parse(self.get("/api/subscriptions")?)
    }

    pub fn add_subscriptions(&self, account: &str, new: &NewSubscription) -> ApiResult<AddedSubscriptions> {
        parse(self.post(&account_path(account, "/subscriptions"), new)?)
    }

    /// Gives a warning when the provider may still have the hook.
    pub fn remove_subscription(&self, account: &str, id: &str) -> ApiResult<Option<String>> {
        field(
            self.call("DELETE", &account_path(account, &format!("/subscriptions/{}", segment(id))), NO_BODY)?,
            "warning",
        )
    }

    /// `None` until the provider has greeted.
    pub fn greeting_secret(&self, account: &str) -> ApiResult<Option<Secret>> {
        field(self.get(&account_path(account, "/greeting"))?, "secret")
    }

    pub fn webhook_events(&self, query: &WebhookEventQuery) -> ApiResult<Vec<WebhookEvent>> {
        field(self.get(&with_query("/api/webhook-events", query)?)?, "events")
    }

    pub fn retry_webhook_events(&self, which: &WebhookRetry) -> ApiResult<u64> {
        field(self.post("/api/webhook-events/retry", which)?, "count")
    }
}
