//! Gmail's lists hold only ids, and each message costs a request. So one of its pages is worked off in several of ours.

use futures_util::{StreamExt, stream};
use lanyard_protocol::record::Change;
use serde::{Deserialize, Serialize};

use super::message;
use crate::connectors::mail::WITH_TEXT;
use crate::connectors::prelude::*;

const MESSAGES_PER_PAGE: usize = 25;
const AT_ONCE: usize = 4;
/// This many messages that fail, with none that does not, are a fault of the mailbox.
const MOST_FAILURES: usize = 5;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Work {
    pub ids_to_fetch: Vec<String>,
    pub next_list_page: Option<String>,
    /// Where the next changes start.
    pub history_id: Option<String>,
}

impl Work {
    /// Lists the next ids, and settles those that are stored.
    pub(super) async fn list_all(&mut self, api: &Api<'_>, request: &PageRequest<'_>, page: &mut Page) -> Outcome<()> {
        // Read first, so that mail that arrives during the listing is among the changes. Not every
        // scope covers the profile; then the newest message's history id serves.
        if self.next_list_page.is_none() {
            let profile = if_allowed(api.get("/profile").send().await)?;
            self.history_id = profile.and_then(|profile| profile.json.text("/historyId"));
        }
        let call = api.get("/messages?maxResults=500").query_if("pageToken", self.next_list_page.take());
        let mut reply = call.send().await?.json;
        let listed = reply.take_list_or_none("/messages", &["/resultSizeEstimate", "/nextPageToken"])?;
        let ids: Vec<String> = listed.iter().filter_map(|message| message.text("/id")).collect();
        self.next_list_page = reply.text("/nextPageToken");

        let mut stored = request.stored.get(&ids)?;
        for id in ids {
            match stored.remove(&id).filter(|stored| stored.is_current) {
                Some(StoredItem { item, .. })
                    if item.created_at.is_some_and(|received| received < request.history_start) =>
                {
                    self.next_list_page = None;
                    break;
                }
                Some(StoredItem { item, .. }) => page.changes.push(message::relabelled(item, request, |_| ())),
                None => self.ids_to_fetch.push(id),
            }
        }
        Ok(())
    }

    /// Fetches as many as the quota allows with no wait. What has been fetched is kept, whatever fails next.
    pub(super) async fn fetch_some(
        &mut self,
        api: &Api<'_>,
        request: &PageRequest<'_>,
        has_listed: bool,
        page: &mut Page,
    ) -> Outcome<()> {
        let count =
            api.room_for("/messages/").clamp(usize::from(!has_listed), MESSAGES_PER_PAGE).min(self.ids_to_fetch.len());
        let (mut messages, mut failures, mut left, mut fatal) = (Vec::new(), Vec::new(), Vec::new(), None);
        let batch: Vec<String> = self.ids_to_fetch.drain(..count).collect();
        for ids in batch.chunks(AT_ONCE) {
            if fatal.is_some() {
                left.extend_from_slice(ids);
                continue;
            }
            let replies: Vec<_> =
                stream::iter(ids.to_vec()).map(|id| message_of(api, request, id)).buffered(AT_ONCE).collect().await;
            for (id, reply) in ids.iter().cloned().zip(replies) {
                match reply {
                    Ok(Ok(Some(message))) => messages.push(message),
                    Ok(Ok(None)) => page.changes.push(Change::Remove(id)),
                    Ok(Err(fault)) => failures.push((id, fault)),
                    Err(fault) => {
                        left.push(id);
                        fatal = Some(fault);
                    }
                }
            }
        }
        let all_fail = failures.get(MOST_FAILURES - 1).map(|(_, fault)| fault.clone());
        if let Some(fault) = fatal.or(all_fail).filter(|_| messages.is_empty()) {
            return Err(fault);
        }
        self.ids_to_fetch.splice(..0, left);
        self.history_id = self.history_id.take().or_else(|| messages.first()?.text("/historyId"));

        // The scope allows no search by date, but the newest come first.
        page.reached = messages.last().and_then(|last| last.epoch_millis("/internalDate"));
        if request.cursor.is_none() && page.reached.is_some_and(|received| received < request.history_start) {
            (self.ids_to_fetch, self.next_list_page) = (Vec::new(), None);
        }
        let mailbox = api.session.values.get("email").and_then(Value::as_str);
        let read =
            Page::read(messages, "/id", Next::Done(Cursor::None), |message| message::read(message, request, mailbox));
        page.changes.extend(read.changes);
        page.skipped.extend(read.skipped);
        failures.iter().for_each(|(id, fault)| page.note_failure(id, fault));
        Ok(())
    }
}

async fn message_of(
    api: &Api<'_>,
    request: &PageRequest<'_>,
    id: String,
) -> Outcome<Result<Option<Value>, ProviderError>> {
    let call = api.get(&format!("/messages/{}", path_segment(&id)));
    if request.collection.variant == WITH_TEXT {
        return call.query("format", "full").one_item().await;
    }
    let call = call.query("format", "metadata");
    ["From", "To", "Cc", "Subject"]
        .into_iter()
        .fold(call, |call, name| call.query("metadataHeaders", name))
        .one_item()
        .await
}
