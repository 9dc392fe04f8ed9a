//! LinkedIn: the member's name, picture and email address.

use jiff::Timestamp;
use lanyard_protocol::record::NewItem;

use crate::connectors::prelude::*;

const DAY_SECONDS: i64 = 24 * 3600;

pub(crate) struct LinkedIn;

#[async_trait]
impl Connector for LinkedIn {
    /// The quota is for a day, which ends at midnight UTC.
    fn judge(&self, reply: &Reply) -> Option<ProviderError> {
        let until_midnight = || {
            let today = reply.server_time().unwrap_or(reply.sent_at).as_second() / DAY_SECONDS;
            Some(reply.wait_until(Timestamp::from_second((today + 1) * DAY_SECONDS).ok()?))
        };
        (reply.status == 429).then(|| ProviderError::throttled(reply.retry_after().or_else(until_midnight)))
    }

    async fn collections(&self, _: &Api<'_>) -> Outcome<Vec<Collection>> {
        Ok(vec![Collection::relisted("profile")])
    }

    async fn fetch(&self, api: &Api<'_>, _: &PageRequest<'_>) -> Outcome<Page> {
        Page::of_one(api.get("/userinfo").send().await?.json, "/sub", |member| {
            let language = member.text("/locale/language").or_else(|| member.text("/locale"));
            let item = NewItem {
                kind: "profile",
                title: member.required("/name")?,
                text: words([member.text("/email")]),
                fields: fields(json!({"email": member["email"], "picture": member["picture"], "language": language})),
                ..NewItem::default()
            };
            Ok(item.into())
        })
    }
}
