//! Gmail: labels, and the headers of messages.

mod message;

use std::collections::HashSet;
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};
use lanyard_protocol::record::{Change, NewItem};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::connectors::google;
use crate::connectors::prelude::*;

const LABELS: &str = "labels";
/// A listing costs a request for each message, so it is rare.
const RELISTED_EVERY: Duration = Duration::from_secs(30 * 24 * 3600);
/// Well within a minute's quota, so that a throttled sync still advances.
const MESSAGES_PER_PAGE: usize = 50;
const AT_ONCE: usize = 4;

pub(crate) struct Gmail;

/// Gmail's lists hold only ids. Each of its pages is worked off in several of ours.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Progress {
    ids_to_fetch: Vec<String>,
    next_list_page: Option<String>,
    /// Where the next sync starts.
    history_id: Option<String>,
}

#[async_trait]
impl Connector for Gmail {
    fn judge(&self, reply: &Reply) -> Option<ProviderError> {
        google::errors::judge(reply)
    }

    async fn collections(&self, api: &Api<'_>) -> Outcome<Vec<Collection>> {
        let messages = Collection::reported("messages", RELISTED_EVERY);
        let Some(mut reply) = if_allowed(api.get("/labels").send().await)? else { return Ok(vec![messages]) };
        let labels = reply.json.take_list("/labels")?;
        let names: Map<String, Value> =
            labels.iter().filter_map(|label| Some((label.text("/id")?, label["name"].clone()))).collect();
        Ok(vec![Collection::relisted(LABELS).with(labels.into()), messages.with(names.into())])
    }

    async fn fetch(&self, api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
        if request.collection.name == LABELS {
            return Ok(request.read_detail(read_label));
        }
        let mut progress = request.page.and_then(|page| Progress::deserialize(page).ok()).unwrap_or_default();
        let since = request.cursor.and_then(Value::as_str);
        let mut deleted = Vec::new();
        if progress.ids_to_fetch.is_empty() {
            match since {
                Some(since) => deleted = progress.list_changes(api, since).await?,
                None => progress.list_all(api).await?,
            }
        }

        let batch: Vec<String> =
            progress.ids_to_fetch.drain(..progress.ids_to_fetch.len().min(MESSAGES_PER_PAGE)).collect();
        let replies: Vec<_> =
            stream::iter(batch.clone()).map(|id| headers_of(api, id)).buffered(AT_ONCE).try_collect().await?;
        deleted.extend(batch.into_iter().zip(&replies).filter(|(_, reply)| reply.is_none()).map(|(id, _)| id));
        let messages: Vec<Value> = replies.into_iter().flatten().collect();
        progress.history_id = progress.history_id.or_else(|| messages.first()?.text("/historyId"));

        // The scope allows no search by date, but the newest come first.
        let received = messages.last().and_then(|last| last.epoch_millis("/internalDate"));
        let has_left_window = since.is_none() && received.is_some_and(|received| received < request.history_start);
        let next = if has_left_window || (progress.ids_to_fetch.is_empty() && progress.next_list_page.is_none()) {
            Next::Done(progress.history_id.map_or(Cursor::None, |id| Cursor::Token(id.into())))
        } else {
            Next::Page(json!(progress))
        };
        let mailbox = api.session.values.get("email").and_then(Value::as_str);
        let mut page = Page::read(messages, "/id", next, |message| message::read(message, request, mailbox));
        page.changes.extend(deleted.into_iter().map(Change::Remove));
        Ok(page)
    }
}

impl Progress {
    async fn list_all(&mut self, api: &Api<'_>) -> Outcome<()> {
        // Read first, so that mail that arrives during the listing is in the next sync. Not every
        // scope covers the profile; then the newest message's history id serves.
        if self.next_list_page.is_none() {
            let profile = if_allowed(api.get("/profile").send().await)?;
            self.history_id = profile.and_then(|profile| profile.json.text("/historyId"));
        }
        let call = api.get("/messages?maxResults=500").query_if("pageToken", self.next_list_page.take());
        let mut reply = call.send().await?.json;
        let listed = reply.take_list_or_none("/messages", &["/resultSizeEstimate", "/nextPageToken"])?;
        self.ids_to_fetch = listed.iter().filter_map(|message| message.text("/id")).collect();
        self.next_list_page = reply.text("/nextPageToken");
        Ok(())
    }

    /// Gives the ids that are gone for good.
    async fn list_changes(&mut self, api: &Api<'_>, since: &str) -> Outcome<Vec<String>> {
        let call = api
            .get("/history?maxResults=500")
            .query("startHistoryId", since)
            .query_if("pageToken", self.next_list_page.take());
        let expired =
            || ProviderError::new(FaultKind::CursorExpired, "Gmail no longer has the changes since the last sync.");
        let mut reply = call.json_if_found().await?.ok_or_else(expired)?;
        let records = reply.take_list_or_none("/history", &["/historyId", "/nextPageToken"])?;
        let ids = |list: &'static str| {
            records.iter().flat_map(move |record| record.each(list)).filter_map(|change| change.text("/message/id"))
        };
        let deleted: Vec<String> = ids("/messagesDeleted").collect();
        let mut seen: HashSet<String> = deleted.iter().cloned().collect();
        let changed = ["/messagesAdded", "/labelsAdded", "/labelsRemoved"].into_iter().flat_map(ids);
        self.ids_to_fetch = changed.filter(|id| seen.insert(id.clone())).collect();
        self.next_list_page = reply.text("/nextPageToken");
        self.history_id = reply.text("/historyId").or_else(|| Some(since.into()));
        Ok(deleted)
    }
}

async fn headers_of(api: &Api<'_>, id: String) -> Outcome<Option<Value>> {
    let call = api.get(&format!("/messages/{}?format=metadata", path_segment(&id)));
    ["From", "To", "Cc", "Subject"]
        .into_iter()
        .fold(call, |call, name| call.query("metadataHeaders", name))
        .json_if_found()
        .await
}

fn read_label(label: &Value) -> Result<Reading, String> {
    let item = NewItem {
        kind: "label",
        title: label.required("/name")?,
        fields: fields(json!({"type": label["type"]})),
        ..NewItem::default()
    };
    Ok(item.into())
}
