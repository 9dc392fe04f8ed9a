//! GitHub: assigned issues and pull requests, and review requests.

use std::time::Duration;

use async_trait::async_trait;
use jiff::Timestamp;
use lanyard_protocol::record::NewItem;
use serde_json::{Value, json};

use crate::api::next_link;
use crate::connector::{Reading, fields};
use crate::http::Reply;
use crate::json::Fields;
use crate::{Api, Collection, Connector, Cursor, Fault, Next, Outcome, Page, PageRequest};

const ASSIGNED: &str = "assigned";
const REVIEW_REQUESTS: &str = "review-requests";
const OVERLAP: Duration = Duration::from_secs(60);
/// What GitHub asks for after a secondary rate limit that names no wait.
const SECONDARY_LIMIT_WAIT: Duration = Duration::from_secs(60);

pub(crate) struct GitHub;

#[async_trait]
impl Connector for GitHub {
    fn judge(&self, reply: &Reply) -> Option<Fault> {
        if !matches!(reply.status, 403 | 429) {
            return None;
        }
        let reset =
            reply.header("x-ratelimit-reset").and_then(|seconds| Timestamp::from_second(seconds.parse().ok()?).ok());
        let until_reset =
            reset.filter(|_| reply.header("x-ratelimit-remaining") == Some("0")).map(|reset| reply.wait_until(reset));
        let names_a_limit =
            reply.json.text("/message").is_some_and(|message| message.to_lowercase().contains("rate limit"));
        let wait = reply.retry_after().or(until_reset).or(names_a_limit.then_some(SECONDARY_LIMIT_WAIT))?;
        Some(Fault::throttled(Some(wait)))
    }

    async fn collections(&self, _: &Api<'_>) -> Outcome<Vec<Collection>> {
        Ok(vec![Collection::relisted(ASSIGNED), Collection::relisted(REVIEW_REQUESTS)])
    }

    async fn fetch(&self, api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
        if request.collection.name == ASSIGNED {
            assigned(api, request).await
        } else {
            review_requests(api, request).await
        }
    }
}

async fn assigned(api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
    // Sorted by creation, so that an edit during the listing moves nothing between pages.
    let first = || {
        api.get("/issues?filter=assigned&state=all&sort=created&direction=asc&per_page=100")
            .query_if("since", request.since(OVERLAP))
    };
    let mut reply = request.page_text().map_or_else(first, |link| api.get(link)).send().await?;
    let next = Next::by_link(api, next_link(&reply), Cursor::NewestUpdate);
    Ok(Page::read(reply.json.take_list("")?, "/id", next, |issue| {
        let is_old = issue.time("/updated_at").is_some_and(|updated| updated < request.history_start);
        if issue["state"] == "closed" && is_old {
            return Ok(Reading::Gone);
        }
        read_issue(issue, if issue["pull_request"].is_object() { "pull_request" } else { "issue" })
    }))
}

async fn review_requests(api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
    let first = || {
        api.get("/search/issues?sort=created&order=asc&per_page=100")
            .query("q", "is:pull-request is:open review-requested:@me")
    };
    let mut reply = request.page_text().map_or_else(first, |link| api.get(link)).send().await?;
    let next = match reply.json["incomplete_results"] {
        Value::Bool(true) => Next::Incomplete("GitHub's search ran out of time".into()),
        _ => Next::by_link(api, next_link(&reply), Cursor::None),
    };
    Ok(Page::read(reply.json.take_list("/items")?, "/id", next, |issue| read_issue(issue, "review_request")))
}

fn read_issue(issue: &Value, kind: &'static str) -> Result<Reading, String> {
    let labels: Vec<String> =
        issue.each("/labels").filter_map(|label| label.text("/name").or_else(|| label.text(""))).collect();
    let is_merged = issue.text("/pull_request/merged_at").is_some();
    let item = NewItem {
        kind,
        title: issue.required("/title")?,
        url: issue.text("/html_url"),
        state: if is_merged { Some("merged".into()) } else { issue.text("/state") },
        author: issue.text("/user/login"),
        container: issue.text("/repository_url").and_then(|url| Some(url.split_once("/repos/")?.1.to_owned())),
        created_at: issue.time("/created_at"),
        updated_at: issue.time("/updated_at"),
        fields: fields(json!({"number": issue["number"], "labels": labels, "draft": issue["draft"]})),
        ..NewItem::default()
    };
    Ok(item.into())
}
