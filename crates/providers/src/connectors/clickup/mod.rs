//! ClickUp: the tasks assigned to the user, in each Workspace (a "team" to the API).

mod webhook;

use std::time::Duration;

use jiff::Timestamp;
use lanyard_protocol::Moment;
use lanyard_protocol::record::NewItem;

use crate::connectors::prelude::*;

const OVERLAP: Duration = Duration::from_secs(120);

pub(crate) struct ClickUp;

#[async_trait]
impl Connector for ClickUp {
    /// A 401 may be about one Workspace, and not about the token.
    fn judge(&self, reply: &Reply) -> Option<ProviderError> {
        if reply.status == 429 {
            let until_reset = || {
                Some(reply.wait_until(Timestamp::from_second(reply.header("x-ratelimit-reset")?.parse().ok()?).ok()?))
            };
            return Some(ProviderError::throttled(reply.retry_after().or_else(until_reset)));
        }
        match reply.json["ECODE"].as_str()?.strip_prefix("OAUTH_")?.parse::<u16>().ok()? {
            19 | 21 | 25 | 77 => Some(token_refused(reply)),
            23 | 26 | 27 | 29..=45 => {
                Some(refusal(FaultKind::NoAccess, reply, "To sync this Workspace, reconnect and tick it."))
            }
            _ => None,
        }
    }

    fn numbers_its_pages(&self) -> bool {
        true
    }

    async fn collections(&self, api: &Api<'_>) -> Outcome<Vec<Collection>> {
        let user = match api.session.values.get("userId") {
            Some(id) => id.text(""),
            None => api.get("/user").send().await?.json.text("/user/id"),
        };
        let user = user.ok_or_else(unknown_identity)?;
        let teams = api.get("/team").send().await?.json.take_list("/teams")?;
        Ok(Collection::for_each(
            "tasks",
            teams.iter().map(|team| json!({"id": team["id"], "user": user})).collect(),
            "/id",
        ))
    }

    async fn fetch(&self, api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
        let (team, page) = (request.collection, request.page.and_then(Value::as_u64).unwrap_or(0));
        // Ordered by creation, so that an edit during the listing moves nothing between pages.
        let call = api
            .get(&format!("/team/{}/task?order_by=created&include_closed=true&subtasks=true", team.id_in_path()))
            .query_if("assignees[]", team.detail.text("/user"))
            .query_if("date_updated_gt", request.since(OVERLAP).map(Timestamp::as_millisecond))
            .query("page", page);
        let mut reply = call.send().await?.json;
        let tasks = reply.take_list("/tasks")?;
        let is_last = reply["last_page"].as_bool().unwrap_or(tasks.is_empty());
        let next = if is_last { Next::Done(Cursor::NewestUpdate) } else { Next::Page((page + 1).into()) };
        Ok(Page::read(tasks, "/id", next, |task| read_task(task, request)))
    }

    fn webhooks(&self) -> Option<&'static dyn Scheme> {
        Some(&webhook::Hooks)
    }
}

fn read_task(task: &Value, request: &PageRequest<'_>) -> Result<Reading, String> {
    if task["archived"] == true {
        return Ok(Reading::Gone);
    }
    let labels: Vec<String> = task.each("/tags").filter_map(|tag| tag.text("/name")).collect();
    let priority = task.text("/priority/priority").or_else(|| task.text("/priority"));
    Ok(request.unless_long_done(NewItem {
        kind: "task",
        title: task.required("/name")?,
        url: task.text("/url"),
        state: task.text("/status/status"),
        author: task.text("/creator/username"),
        container: task.text("/list/name"),
        created_at: task.epoch_millis("/date_created"),
        updated_at: task.epoch_millis("/date_updated"),
        due: task.epoch_millis("/due_date").map(Moment::At),
        done: matches!(task["status"]["type"].as_str(), Some("done" | "closed")),
        text: words([task.text("/custom_id"), Some(labels.join(" ")), task.text("/text_content")]),
        fields: fields(
            json!({"key": task["custom_id"], "priority": priority, "labels": labels, "parentId": task["parent"]}),
        ),
        ..NewItem::default()
    }))
}
