//! The mail in one folder, with its headers or with its text too.

use std::time::Duration;

use jiff::Timestamp;
use lanyard_protocol::record::NewItem;

use super::delta::{FAILED, complete, get, is_removed, next_of, page_of, resume};
use super::folders::INBOX;
use crate::connectors::mail::{Content, WITH_TEXT, html_to_text};
use crate::connectors::prelude::*;

const SELECT: &str = "subject,from,toRecipients,ccRecipients,receivedDateTime,isRead,conversationId,categories,webLink";
/// A delta query with a filter ends here, and does not say so.
const MOST_FILTERED: u64 = 5_000;

/// The cursor is a delta link. Until the first listing has ended it is a time, which finds only new mail.
pub(super) async fn fetch(api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
    let (folder, since) = (request.collection.id_in_path(), request.since(Duration::ZERO));
    let has_text = request.collection.variant == WITH_TEXT;
    let select = if has_text { format!("{SELECT},body,hasAttachments") } else { SELECT.into() };
    let needed: &[&str] =
        if has_text { &["subject", "receivedDateTime", "body"] } else { &["subject", "receivedDateTime"] };
    let delta = |received_from: Option<Timestamp>| {
        // Spaces are written out, because OData does not read a plus sign as one everywhere.
        let filter =
            received_from.map(|from| format!("&$filter=receivedDateTime%20ge%20{from:.0}")).unwrap_or_default();
        get(
            api,
            &format!(
                "/me/mailFolders/{folder}/messages/delta?$select={select}{filter}&$orderby=receivedDateTime%20desc"
            ),
        )
    };
    let link = request.page.map_or(request.cursor.filter(|_| since.is_none()), |page| page.get("link"));
    let mut reply = match link.and_then(Value::as_str) {
        Some(link) => resume(api, link)?.send().await?.json,
        None if request.page.is_some() => delta(None).send().await?.json,
        None if folder == INBOX || since.is_some() => delta(since.or(Some(request.history_start))).send().await?.json,
        // Not every mailbox has the other well-known folders.
        None => match delta(Some(request.history_start)).json_if_found().await? {
            Some(reply) => reply,
            None => return Ok(Page::new(Vec::new(), Next::Done(Cursor::None))),
        },
    };
    let mut messages = reply.take_list("/value")?;
    for message in &mut messages {
        complete(api, message, needed, |id| format!("/me/messages/{id}?$select={select}")).await?;
        if has_text && message["hasAttachments"] == true {
            name_attachments(api, message).await?;
        }
    }
    let filtered = request.page.map_or(request.cursor.is_none().then_some(0), |page| page["filtered"].as_u64());
    let filtered = filtered.map(|count| count + messages.len() as u64);
    let next = match next_of(api, &reply, Value::from) {
        Next::Page(link) => Next::Page(json!({"link": link, "filtered": filtered})),
        Next::Done(_) if since.is_some() => Next::Done(Cursor::NewestUpdate),
        // The folder is then listed whole, since only that gives a delta link for all of it.
        Next::Done(_) if filtered >= Some(MOST_FILTERED) => Next::Page(json!({})),
        next => next,
    };
    Ok(page_of(messages, next, |message| read(message, request)).newest_first())
}

async fn name_attachments(api: &Api<'_>, message: &mut Value) -> Outcome<()> {
    let id = path_segment(&message.text("/id").unwrap_or_default());
    match get(api, &format!("/me/messages/{id}/attachments?$select=name")).one_item().await? {
        Ok(reply) => message["attachments"] = reply.unwrap_or_default()["value"].take(),
        Err(fault) => message[FAILED] = fault.message.into(),
    }
    Ok(())
}

fn content_of(message: &Value) -> Content {
    let is_html = message.text("/body/contentType").is_some_and(|media| media.eq_ignore_ascii_case("html"));
    let text = message["body"]["content"].as_str().map(|text| if is_html { html_to_text(text) } else { text.into() });
    let attachments = message.each("/attachments").filter_map(|attachment| attachment.text("/name")).collect();
    Content { texts: Vec::from_iter(text), attachments }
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
    let item = NewItem {
        kind: "email",
        title: message.text("/subject").unwrap_or_else(|| "(No subject)".into()),
        url: message.text("/webLink"),
        state: message["isRead"].as_bool().map(|is_read| if is_read { "read" } else { "unread" }.into()),
        author: from.clone(),
        container: request.collection.detail.text("/name"),
        created_at: Some(received),
        updated_at: Some(received),
        fields: fields(
            json!({"from": from, "to": to, "cc": cc, "labels": message["categories"], "threadId": message["conversationId"]}),
        ),
        text: words([from, to, cc]),
        ..NewItem::default()
    };
    Ok(request.unless_old(if request.collection.variant == WITH_TEXT {
        content_of(message).add_to(item)
    } else {
        item
    }))
}
