//! A message's headers as an item.

use lanyard_protocol::record::NewItem;

use crate::connectors::prelude::*;

/// `mailbox` is the account's address, which makes a link open in the right one.
pub(super) fn read(message: &Value, request: &PageRequest<'_>, mailbox: Option<&str>) -> Result<Reading, String> {
    let has_label = |id: &str| message.each("/labelIds").any(|label| label == id);
    if ["TRASH", "SPAM", "DRAFT"].into_iter().any(has_label) {
        return Ok(Reading::Gone);
    }
    let header = |name: &str| {
        let is_it = |header: &&Value| header["name"].as_str().is_some_and(|own| own.eq_ignore_ascii_case(name));
        message.each("/payload/headers").find(is_it)?.text("/value")
    };
    let label_names = &request.collection.detail;
    let labels: Vec<&str> =
        message.each("/labelIds").filter_map(Value::as_str).map(|id| label_names[id].as_str().unwrap_or(id)).collect();
    let folder = [("INBOX", "Inbox"), ("SENT", "Sent")]
        .into_iter()
        .find(|(id, _)| has_label(id))
        .map_or("Archive", |(_, name)| name);
    let received = message.epoch_millis("/internalDate").ok_or("it has no date")?;
    let user = mailbox.map(|address| format!("?authuser={}", path_segment(address))).unwrap_or_default();
    let snippet = message.text("/snippet").map(|html| html_escape::decode_html_entities(&html).into_owned());
    Ok(request.unless_old(NewItem {
        kind: "email",
        title: header("Subject").unwrap_or_else(|| "(No subject)".into()),
        url: message.text("/id").map(|id| format!("https://mail.google.com/mail/{user}#all/{}", path_segment(&id))),
        state: Some(if has_label("UNREAD") { "unread" } else { "read" }.into()),
        author: header("From"),
        container: Some(folder.into()),
        created_at: Some(received),
        updated_at: Some(received),
        text: words([header("From"), header("To"), header("Cc"), snippet]),
        fields: fields(json!({"from": header("From"), "to": header("To"), "cc": header("Cc"), "labels": labels, "threadId": message["threadId"]})),
        ..NewItem::default()
    }))
}
