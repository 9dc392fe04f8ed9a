//! A message as an item.

use std::collections::HashSet;

use lanyard_protocol::record::{Change, NewItem};

use super::content;
use crate::connectors::mail::WITH_TEXT;
use crate::connectors::prelude::*;

/// The labels of messages that are not synced.
pub(super) const LEFT_OUT: [&str; 3] = ["TRASH", "SPAM", "DRAFT"];

/// `mailbox` is the account's address, which makes a link open in the right one.
pub(super) fn read(message: &Value, request: &PageRequest<'_>, mailbox: Option<&str>) -> Result<Reading, String> {
    let labels: Vec<String> = message.each("/labelIds").filter_map(|label| label.text("")).collect();
    if labels.iter().any(|label| LEFT_OUT.contains(&label.as_str())) {
        return Ok(Reading::Gone);
    }
    let header = |name: &str| {
        let is_it = |header: &&Value| header["name"].as_str().is_some_and(|own| own.eq_ignore_ascii_case(name));
        message.each("/payload/headers").find(is_it)?.text("/value")
    };
    let received = message.epoch_millis("/internalDate").ok_or("it has no date")?;
    let user = mailbox.map(|address| format!("?authuser={}", path_segment(address))).unwrap_or_default();
    let snippet = message.text("/snippet").map(|html| html_escape::decode_html_entities(&html).into_owned());
    let item = NewItem {
        title: header("Subject").unwrap_or_else(|| "(No subject)".into()),
        url: message.text("/id").map(|id| format!("https://mail.google.com/mail/{user}#all/{}", path_segment(&id))),
        author: header("From"),
        created_at: Some(received),
        updated_at: Some(received),
        text: words([header("From"), header("To"), header("Cc"), snippet]),
        fields: fields(
            json!({"from": header("From"), "to": header("To"), "cc": header("Cc"), "threadId": message["threadId"]}),
        ),
        ..NewItem::default()
    };
    let item =
        if request.collection.variant == WITH_TEXT { content::of(&message["payload"]).add_to(item) } else { item };
    Ok(request.unless_old(with_labels(item, labels, request)))
}

/// A stored message, after `change` has had the ids of its labels.
pub(super) fn relabelled(item: NewItem, request: &PageRequest<'_>, change: impl FnOnce(&mut Vec<String>)) -> Change {
    let stored =
        |field| item.fields.get(field).map(|list| list.each("").filter_map(|label| label.text("")).collect::<Vec<_>>());
    // Messages that were stored with names alone.
    let id_of = |name: String| {
        let mut known = request.collection.detail["labels"].as_object().into_iter().flatten();
        known.find(|(_, known)| **known == name).map_or(name, |(id, _)| id.clone())
    };
    let mut labels = stored("labelIds").unwrap_or_else(|| stored("labels").into_iter().flatten().map(id_of).collect());
    change(&mut labels);
    Change::Upsert(Box::new(with_labels(item, labels, request)))
}

fn with_labels(mut item: NewItem, mut ids: Vec<String>, request: &PageRequest<'_>) -> NewItem {
    let mut seen = HashSet::new();
    ids.retain(|id| seen.insert(id.clone()));
    // While the list of labels cannot be read, the names that the message had stay.
    let old = Value::from(std::mem::take(&mut item.fields));
    let name_of = |id: &String| {
        let had = || old.each("/labelIds").zip(old.each("/labels")).find(|(known, _)| *known == id)?.1.as_str();
        request.collection.detail["labels"][id].as_str().or_else(had).unwrap_or(id).to_owned()
    };
    let names: Vec<String> = ids.iter().map(name_of).collect();
    let folder = [("INBOX", "Inbox"), ("SENT", "Sent")].into_iter().find(|(id, _)| seen.contains(*id));
    let mut fields = fields(old);
    fields.extend([("labels".into(), names.into()), ("labelIds".into(), ids.into())]);
    NewItem {
        kind: "email",
        state: Some(if seen.contains("UNREAD") { "unread" } else { "read" }.into()),
        container: Some(folder.map_or("Archive", |(_, name)| name).into()),
        fields,
        ..item
    }
}
