//! Gmail: labels, and messages with their headers or with their text too.

mod content;
mod history;
mod message;
mod work;

use std::time::Duration;

use lanyard_protocol::record::NewItem;
use serde::Deserialize;
use serde_json::Map;
use work::Work;

use crate::connectors::google;
use crate::connectors::mail::WITH_TEXT;
use crate::connectors::prelude::*;

const LABELS: &str = "labels";
/// Stored messages are not fetched again, so this costs a request for each 500.
const RELISTED_EVERY: Duration = Duration::from_secs(7 * 24 * 3600);

pub(crate) struct Gmail;

#[async_trait]
impl Connector for Gmail {
    fn judge(&self, reply: &Reply) -> Option<ProviderError> {
        google::errors::judge(reply)
    }

    async fn collections(&self, api: &Api<'_>) -> Outcome<Vec<Collection>> {
        let has_text = api.session.is_granted("gmail.readonly") && !api.session.is_granted("gmail.metadata");
        let variant = if has_text { WITH_TEXT } else { "" };
        let messages = Collection { variant, ..Collection::reported("messages", RELISTED_EVERY) };
        let Some(mut reply) = api.unless_unread("labels", api.get("/labels").send().await)? else {
            return Ok(vec![messages]);
        };
        let labels = reply.json.take_list("/labels")?;
        let names: Map<String, Value> =
            labels.iter().filter_map(|label| Some((label.text("/id")?, label["name"].clone()))).collect();
        Ok(vec![Collection::relisted(LABELS).with(labels.into()), messages.with(json!({"labels": names}))])
    }

    async fn fetch(&self, api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
        if request.collection.name == LABELS {
            return Ok(request.read_detail(read_label));
        }
        let mut work = request.page.and_then(|page| Work::deserialize(page).ok()).unwrap_or_default();
        let mut page = Page::new(Vec::new(), Next::Done(Cursor::None));
        let since = request.cursor.and_then(Value::as_str);
        let has_listed = work.ids_to_fetch.is_empty();
        match since {
            _ if !has_listed => {}
            Some(since) => history::list_changes(api, request, since, &mut work, &mut page).await?,
            None => work.list_all(api, request, &mut page).await?,
        }
        work.fetch_some(api, request, has_listed, &mut page).await?;

        let is_done = work.ids_to_fetch.is_empty() && work.next_list_page.is_none();
        let history_id = work.history_id.clone().map(Value::from);
        page.next = match since {
            _ if !is_done => Next::Page(json!(work)),
            Some(_) => Next::Done(history_id.clone().map_or(Cursor::None, Cursor::Token)),
            None => Next::Done(Cursor::Unchanged),
        };
        Ok(Page { changes_from: history_id.filter(|_| since.is_none()), ..page })
    }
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
