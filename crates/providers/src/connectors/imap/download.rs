//! Messages as items. Their structure comes first, so that only the text is then fetched.

use std::collections::BTreeMap;

use lanyard_protocol::record::{Change, NewItem};

use super::client::{Client, Place};
use super::fetch::{Fetched, Marks};
use super::folders::GMAIL;
use super::wire::uid_set;
use crate::connectors::mail::Mail;
use crate::connectors::prelude::*;

const HEADERS: &str = "BODY.PEEK[HEADER.FIELDS (DATE FROM TO CC SUBJECT MESSAGE-ID IN-REPLY-TO REFERENCES)]";
/// Of each part of a message's text, as it was sent.
const MOST_PART_BYTES: u32 = 1 << 20;
/// Of a message whose structure the server cannot give.
const MOST_RAW_BYTES: usize = 256 << 10;
const MOST_PAGE_BYTES: usize = 4 << 20;

pub(super) fn external_id(validity: u32, uid: u32) -> String {
    format!("{validity}.{uid}")
}

/// Adds as many of these messages to the page as fit, from the first on, and gives their number.
pub(super) async fn download(
    client: &mut Client,
    place: Place<'_>,
    request: &PageRequest<'_>,
    uids: &[u32],
    page: &mut Page,
) -> Outcome<usize> {
    let gmail = if client.connection(place.api).await?.offers(GMAIL) { " X-GM-MSGID X-GM-THRID" } else { "" };
    let marks = format!("{}{gmail}", client.marks_items(place.api).await?);
    let mut messages: BTreeMap<u32, Fetched> = uids.iter().map(|uid| (*uid, Fetched::default())).collect();
    let items = format!("{marks} INTERNALDATE BODYSTRUCTURE {HEADERS}");
    client.fetch_into(place, &mut messages, uids, &items, |message| message.header.is_some()).await?;

    let (mut by_items, mut bytes, mut count) = (BTreeMap::<String, Vec<u32>>::new(), 0, 0);
    for uid in uids {
        let (items, size) = rest_of(&messages[uid], &marks);
        by_items.entry(items).or_default().push(*uid);
        (bytes, count) = (bytes + size, count + 1);
        if bytes >= MOST_PAGE_BYTES {
            break;
        }
    }
    for (items, uids) in by_items.iter().filter(|(items, _)| !items.is_empty()) {
        client.fetch_into(place, &mut messages, uids, items, |message| !message.sections.is_empty()).await?;
    }

    let (mut missing, mut times) = (Vec::new(), Vec::new());
    for uid in &uids[..count] {
        let message = messages.remove(uid).unwrap_or_default();
        times.extend(message.received);
        match item_of(message, place.api, request) {
            Some(item) => {
                let external_id = external_id(place.validity, *uid);
                page.changes.push(Change::Upsert(Box::new(NewItem { external_id, ..item })));
            }
            None => missing.push(*uid),
        }
    }
    // UIDs follow the order of arrival, but mail that was moved here is out of it.
    times.sort_unstable();
    page.reached = times.get(times.len() / 2).copied();
    account_for(client, place, &missing, page).await.map(|()| count)
}

/// What is yet to be asked for, and about how large it is.
fn rest_of(message: &Fetched, marks: &str) -> (String, usize) {
    let Some(layout) = message.layout.as_ref().filter(|_| message.header.is_some()) else {
        return (format!("{marks} BODY.PEEK[]<0.{MOST_RAW_BYTES}>"), MOST_RAW_BYTES);
    };
    let items = layout.texts.iter().map(|text| {
        let section = text.numbers.iter().map(u32::to_string).collect::<Vec<_>>().join(".");
        format!("BODY.PEEK[{section}]<0.{MOST_PART_BYTES}>")
    });
    let size = layout.texts.iter().map(|text| text.bytes.min(MOST_PART_BYTES) as usize).sum();
    (items.collect::<Vec<_>>().join(" "), size)
}

/// A message that did not come has either just been deleted, or is one that the server cannot give.
async fn account_for(client: &mut Client, place: Place<'_>, missing: &[u32], page: &mut Page) -> Outcome<()> {
    if missing.is_empty() {
        return Ok(());
    }
    let listed = client.search(place, &format!("UID {}", uid_set(missing))).await?;
    let fault = ProviderError::no_answer("the server lists this message, but does not give it");
    for uid in missing {
        match external_id(place.validity, *uid) {
            id if listed.contains(uid) => page.note_failure(&id, &fault),
            id => page.changes.push(Change::Remove(id)),
        }
    }
    Ok(())
}

fn item_of(message: Fetched, api: &Api<'_>, request: &PageRequest<'_>) -> Option<NewItem> {
    let mail = match (message.layout, &message.header) {
        (Some(layout), Some(header)) => {
            let texts = layout.texts.iter().map(|text| Some(text.decode(message.sections.get(&text.numbers)?)));
            let charset = layout.texts.first().and_then(|text| text.charset.as_deref());
            Mail::of_parts(header, charset, texts.collect::<Option<_>>()?, layout.attachments)
        }
        _ => Mail::of_raw(message.sections.get(&Vec::new()).filter(|raw| !raw.is_empty())?),
    };
    let mut item = mail.into_item(message.received, request.started);
    item.fields.extend(message.gmail_thread.map(|thread| ("threadId".into(), format!("{thread:x}").into())));
    let user = api.session.values.get("user").and_then(Value::as_str).map(path_segment).unwrap_or_default();
    item.url = message.gmail_id.map(|id| format!("https://mail.google.com/mail/?authuser={user}#all/{id:x}"));
    Some(with_marks(item, message.marks, request.collection))
}

/// Gives stored messages the flags and labels that they have now.
pub(super) async fn update_marks(
    client: &mut Client,
    place: Place<'_>,
    request: &PageRequest<'_>,
    uids: &[u32],
    page: &mut Page,
) -> Outcome<()> {
    let mut messages: BTreeMap<u32, Fetched> = uids.iter().map(|uid| (*uid, Fetched::default())).collect();
    let items = client.marks_items(place.api).await?;
    client.fetch_into(place, &mut messages, uids, items, |message| message.has_flags).await?;
    let mut missing = Vec::new();
    for (uid, message) in messages {
        let stored = request.stored.get(&[external_id(place.validity, uid)])?.into_values().next();
        match stored {
            _ if !message.has_flags => missing.push(uid),
            Some(StoredItem { item, .. }) => {
                page.changes.push(Change::Upsert(Box::new(with_marks(item, message.marks, request.collection))))
            }
            None => {}
        }
    }
    account_for(client, place, &missing, page).await
}

fn with_marks(mut item: NewItem, Marks { flags, labels }: Marks, folder: &Collection) -> NewItem {
    let has = |flag: &str| flags.iter().any(|own| own.eq_ignore_ascii_case(flag));
    let by_label = labels.as_ref().filter(|_| folder.detail["holdsAll"] == true).map(|labels| {
        let has_label = |name: &&str| labels.iter().any(|label| label == name);
        ["Inbox", "Sent", "Draft"].into_iter().find(has_label).unwrap_or("Archive").to_owned()
    });
    item.kind = "email";
    item.state = Some(if has("\\Seen") { "read" } else { "unread" }.into());
    item.container = by_label.or_else(|| folder.detail.text("/name"));
    item.fields.insert("flagged".into(), has("\\Flagged").into());
    item.fields.insert("flags".into(), flags.into());
    item.fields.extend(labels.map(|labels| ("labels".into(), labels.into())));
    item
}
