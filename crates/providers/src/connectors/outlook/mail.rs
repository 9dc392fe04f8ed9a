//! The headers of the mail in a few well-known folders.

use std::time::Duration;

use lanyard_protocol::record::NewItem;

use super::delta::{complete, get, is_removed, next_of, resume};
use crate::connectors::prelude::*;

pub(super) const PREFIX: &str = "mail/";
const INBOX: &str = "inbox";
const FOLDERS: [(&str, &str); 3] = [(INBOX, "Inbox"), ("sentitems", "Sent"), ("archive", "Archive")];
const SELECT: &str = "subject,from,toRecipients,ccRecipients,receivedDateTime,isRead,conversationId,categories,webLink";
const RELISTED_EVERY: Duration = Duration::from_secs(7 * 24 * 3600);

pub(super) fn collections() -> [Collection; 3] {
    FOLDERS.map(|(id, name)| {
        Collection::reported(format!("{PREFIX}{id}"), RELISTED_EVERY).with(json!({"id": id, "name": name}))
    })
}

pub(super) async fn fetch(api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
    let folder = request.collection.id_in_path();
    let first = || {
        // Spaces are written out, because OData does not read a plus sign as one everywhere.
        let recent =
            format!("$filter=receivedDateTime%20ge%20{:.0}&$orderby=receivedDateTime%20desc", request.history_start);
        get(api, &format!("/me/mailFolders/{folder}/messages/delta?$select={SELECT}&{recent}"))
    };
    let mut reply = match request.page.or(request.cursor).and_then(Value::as_str) {
        Some(link) => resume(api, link)?.send().await?.json,
        None if folder == INBOX => first().send().await?.json,
        // Not every mailbox has the other folders.
        None => match first().json_if_found().await? {
            Some(reply) => reply,
            None => return Ok(Page { changes: Vec::new(), skipped: Vec::new(), next: Next::Done(Cursor::None) }),
        },
    };
    let mut messages = reply.take_list("/value")?;
    for message in &mut messages {
        complete(api, message, &["subject", "receivedDateTime"], |id| format!("/me/messages/{id}?$select={SELECT}"))
            .await?;
    }
    Ok(Page::read(messages, "/id", next_of(api, &reply, Value::from), |message| read(message, request)))
}

fn address_of(person: &Value) -> Option<String> {
    match (person.text("/emailAddress/name"), person.text("/emailAddress/address")) {
        (Some(name), Some(address)) if name != address => Some(format!("{name} <{address}>")),
        (name, address) => address.or(name),
    }
}

fn read(message: &Value, request: &PageRequest<'_>) -> Result<Reading, String> {
    if is_removed(message) {
        return Ok(Reading::Gone);
    }
    let people = |list| {
        Some(message.each(list).filter_map(address_of).collect::<Vec<_>>().join(", ")).filter(|all| !all.is_empty())
    };
    let (from, to, cc) = (address_of(&message["from"]), people("/toRecipients"), people("/ccRecipients"));
    let received = message.time("/receivedDateTime").ok_or("it has no date")?;
    Ok(request.unless_old(NewItem {
        kind: "email",
        title: message.text("/subject").unwrap_or_else(|| "(No subject)".into()),
        url: message.text("/webLink"),
        state: message["isRead"].as_bool().map(|is_read| if is_read { "read" } else { "unread" }.into()),
        author: from.clone(),
        container: request.collection.detail.text("/name"),
        created_at: Some(received),
        updated_at: Some(received),
        fields: fields(json!({"from": from, "to": to, "cc": cc, "labels": message["categories"], "threadId": message["conversationId"]})),
        text: words([from, to, cc]),
        ..NewItem::default()
    }))
}
