//! Notion: the pages and database rows that are shared with us.

mod webhook;

use std::time::Duration;

use lanyard_protocol::record::{Change, NewItem};
use serde_json::{Map, Value, json};

use crate::connectors::prelude::*;

/// Edit times are whole minutes, and search lags behind them.
const OVERLAP: Duration = Duration::from_secs(10 * 60);
/// Notion fixes no meaning for a column, so these go by the names that its templates use.
const DUE_COLUMNS: [&str; 2] = ["due", "deadline"];
const DONE_WORDS: [&str; 6] = ["done", "complete", "completed", "archived", "canceled", "cancelled"];

pub(crate) struct Notion;

#[async_trait]
impl Connector for Notion {
    fn judge(&self, reply: &Reply) -> Option<ProviderError> {
        match reply.status {
            429 if reply.json["additional_data"]["rate_limit_reason"] == "public_api_request_blocked" => {
                Some(refusal(FaultKind::Setup, reply, "Notion has blocked this connection. Ask its support why."))
            }
            529 => Some(ProviderError::throttled(reply.retry_after())),
            409 => Some(refusal(FaultKind::NoAnswer, reply, "Try again later.")),
            _ => None,
        }
    }

    async fn own_identity(&self, api: &Api<'_>) -> Outcome<Option<Identity>> {
        let me = api.get("/users/me").send().await?.json;
        let person = me.pointer("/bot/owner/user").unwrap_or(&me);
        let own_id = person.text("/id").ok_or_else(unknown_identity)?;
        let id = me.text("/bot/workspace_id").into_iter().chain([own_id]).collect::<Vec<_>>().join(":");
        let workspace = me.text("/bot/workspace_name");
        let label = person.text("/person/email").or(workspace.clone()).or_else(|| me.text("/name"));
        Ok(Some(Identity::new(id, label).with(json!({"workspace": workspace}))))
    }

    /// Search is not exhaustive.
    async fn look_up(&self, api: &Api<'_>, id: &str) -> Outcome<Option<Vec<Change>>> {
        let Some(page) = api.get(&format!("/pages/{}", path_segment(id))).json_if_found().await? else {
            return Ok(Some(vec![Change::Remove(id.to_owned())]));
        };
        Ok(Some(Page::of_one(page, "/id", |page| Ok(read_page(page)))?.changes))
    }

    async fn collections(&self, _: &Api<'_>) -> Outcome<Vec<Collection>> {
        Ok(vec![Collection::relisted("pages")])
    }

    async fn fetch(&self, api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
        // Search has no filter on time, so changes are read newest first until they are old. A
        // full listing goes oldest first, where a page that is edited meanwhile moves ahead of us.
        let since = request.since(OVERLAP);
        let search = fields(json!({
            "filter": {"property": "object", "value": "page"},
            "sort": {"timestamp": "last_edited_time", "direction": if since.is_some() { "descending" } else { "ascending" }},
            "page_size": 100,
            "start_cursor": request.page_text(),
        }));
        let mut reply = api.post("/search", search.into()).send().await?.json;
        let pages = reply.take_list("/results")?;
        let oldest = pages.iter().rev().find_map(|page| page.time("/last_edited_time"));
        let next = match reply.text("/next_cursor") {
            _ if oldest.zip(since).is_some_and(|(oldest, since)| oldest < since) => Next::Done(Cursor::NewestUpdate),
            Some(cursor) if reply["has_more"] == true => Next::Page(cursor.into()),
            _ if reply["has_more"] != false || reply["request_status"]["type"] == "incomplete" => {
                Next::Incomplete("Notion cut its search short".into())
            }
            _ => Next::Done(Cursor::NewestUpdate),
        };
        Ok(Page::read(pages, "/id", next, |page| Ok(read_page(page))))
    }

    fn webhooks(&self) -> Option<&'static dyn Scheme> {
        Some(&webhook::Hooks)
    }
}

/// A property's value in words, for the types that have any.
fn shown(property: &Value) -> Option<String> {
    let kind = property["type"].as_str()?;
    let value = &property[kind];
    let joined =
        |pointer, separator| value.each("").filter_map(|part| part.text(pointer)).collect::<Vec<_>>().join(separator);
    match kind {
        "title" | "rich_text" => Some(joined("/plain_text", "")),
        "multi_select" | "people" => Some(joined("/name", ", ")),
        "select" | "status" => value.text("/name"),
        "date" => value.text("/start"),
        "number" | "url" | "email" | "phone_number" => value.text(""),
        _ => None,
    }
    .filter(|text| !text.is_empty())
}

fn read_page(page: &Value) -> Reading {
    if page["in_trash"] == true {
        return Reading::Gone;
    }
    let Some(properties) = page["properties"].as_object() else { return Reading::Unchanged };
    let of_type = |kind: &'static str| properties.iter().filter(move |(_, property)| property["type"] == kind);
    let means_done = |word: &str| DONE_WORDS.contains(&word.to_lowercase().as_str());
    let state = of_type("status").find_map(|(_, status)| shown(status));
    let is_ticked = of_type("checkbox").any(|(name, property)| means_done(name) && property["checkbox"] == true);
    let due = of_type("date")
        .filter(|(name, _)| name.to_lowercase().split_whitespace().any(|word| DUE_COLUMNS.contains(&word)))
        .find_map(|(_, property)| property.moment("/date/end").or_else(|| property.moment("/date/start")));
    let columns: Map<String, Value> = properties
        .iter()
        .filter(|(_, property)| property["type"] != "title")
        .filter_map(|(name, property)| Some((name.clone(), shown(property)?.into())))
        .collect();
    let item = NewItem {
        kind: "page",
        title: of_type("title").find_map(|(_, title)| shown(title)).unwrap_or_else(|| "Untitled".into()),
        url: page.text("/url"),
        created_at: page.time("/created_time"),
        updated_at: page.time("/last_edited_time"),
        due,
        done: is_ticked || state.as_deref().is_some_and(means_done),
        state,
        text: words(columns.values().map(|value| value.text(""))),
        fields: fields(json!({"properties": columns, "databaseId": page.text("/parent/database_id")})),
        ..NewItem::default()
    };
    item.into()
}
