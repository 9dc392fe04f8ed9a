//! What mail has in common, whichever connector brings it: headers, readable text and the names of attachments.

mod encoding;
mod html;
#[cfg(test)]
mod tests;

use encoding::escape_encoded_words;
pub(super) use encoding::{decode, leading_base64};
pub(super) use html::html_to_text;
use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::record::NewItem;
use lanyard_protocol::text::excerpt;
use mail_parser::{Address, Message, MessageParser, MimeHeaders, PartType};
use serde_json::json;

use crate::json::fields;
use crate::page::words;

/// The variant of a collection whose mail is synced with its text.
pub(super) const WITH_TEXT: &str = "text";
pub(super) const MOST_ATTACHMENTS: usize = 100;
/// A message is read up to the part with this number, which also bounds its nesting.
const MOST_PARTS: usize = 100;
/// Characters of a list of people, and of a name or an id.
const LONGEST_LIST: usize = 4_000;
const LONGEST_NAME: usize = 250;
/// A date that is further from the arrival than these is from a wrong clock.
const EARLIEST: Timestamp = Timestamp::constant(315_532_800, 0);
const MOST_AHEAD: SignedDuration = SignedDuration::from_hours(1);

#[derive(Debug, Default)]
pub(super) struct Mail {
    subject: Option<String>,
    from: Option<String>,
    to: Option<String>,
    cc: Option<String>,
    sent: Option<Timestamp>,
    message_id: Option<String>,
    /// The Message-ID of the first message of its conversation.
    thread: Option<String>,
    content: Content,
}

/// What only a sync of more than headers has.
#[derive(Debug, Default)]
pub(super) struct Content {
    pub texts: Vec<String>,
    pub attachments: Vec<String>,
}

impl Content {
    pub(super) fn add_to(self, mut item: NewItem) -> NewItem {
        let names = self.attachments.iter().take(MOST_ATTACHMENTS).map(|name| excerpt(name, LONGEST_NAME));
        let names: Vec<String> = names.collect();
        let text = words([Some(names.join(" ")), item.text]);
        item.fields.insert("attachments".into(), names.into());
        NewItem { text, body: readable(&self.texts), ..item }
    }
}

fn people(address: Option<&Address<'_>>) -> Option<String> {
    let each = address?.iter().filter_map(|person| match (person.name(), person.address()) {
        (Some(name), Some(address)) if name != address => Some(format!("{name} <{address}>")),
        (name, address) => address.or(name).map(String::from),
    });
    Some(excerpt(&each.collect::<Vec<_>>().join(", "), LONGEST_LIST)).filter(|all| !all.is_empty())
}

/// The value of a Subject header, decoded.
pub(super) fn subject_of(value: &[u8]) -> String {
    Mail::of_header(&[b"Subject: ", value].concat(), None).subject.unwrap_or_else(|| "(No subject)".into())
}

/// Texts as one, without what could steer a terminal, and with no more than one empty line in a row.
fn readable(texts: &[String]) -> Option<String> {
    let (mut all, mut has_gap) = (String::with_capacity(texts.iter().map(String::len).sum()), false);
    for line in texts.iter().flat_map(|text| text.lines().chain([""])).map(str::trim_end) {
        if line.is_empty() {
            has_gap = true;
            continue;
        } else if !all.is_empty() {
            all.push_str(if has_gap { "\n\n" } else { "\n" });
        }
        has_gap = false;
        if line.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
            all.push_str(line);
        } else {
            all.extend(line.chars().filter_map(harmless));
        }
    }
    Some(all).filter(|all| !all.trim().is_empty())
}

fn harmless(character: char) -> Option<char> {
    match character {
        '\t' => Some('\t'),
        '\r' => Some('\n'),
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}' | '\u{34f}' => None,
        _ => Some(character).filter(|character| !character.is_control()),
    }
}

impl Mail {
    /// Old programs write headers in the character set of the text.
    fn of_header(header: &[u8], charset: Option<&str>) -> Self {
        let header = decode(&escape_encoded_words(header), charset.filter(|_| !header.is_ascii())) + "\r\n\r\n";
        let Some(message) = MessageParser::default().parse_headers(&header) else { return Self::default() };
        let id = |id: &str| excerpt(id, LONGEST_NAME);
        let first =
            [message.references(), message.in_reply_to()].into_iter().find_map(|ids| ids.as_text_list()?.first());
        let sent = message.date().filter(|date| date.is_valid()).map(mail_parser::DateTime::to_timestamp);
        Self {
            subject: message.subject().filter(|subject| !subject.trim().is_empty()).map(String::from),
            from: people(message.from()),
            to: people(message.to()),
            cc: people(message.cc()),
            sent: sent.and_then(|sent| Timestamp::from_second(sent).ok()),
            message_id: message.message_id().map(id),
            thread: first.map(|first| &**first).or(message.message_id()).map(id),
            ..Self::default()
        }
    }

    pub(super) fn of_parts(header: &[u8], charset: Option<&str>, texts: Vec<String>, attachments: Vec<String>) -> Self {
        Self { content: Content { texts, attachments }, ..Self::of_header(header, charset) }
    }

    /// A whole message, or its beginning.
    pub(super) fn of_raw(raw: &[u8]) -> Self {
        let lower = raw.to_ascii_lowercase();
        let raw = &raw[..memchr::memmem::find_iter(&lower, b"\ncontent-type").nth(MOST_PARTS).unwrap_or(raw.len())];
        let message = MessageParser::default().parse(raw).unwrap_or_else(Message::default);
        let texts = message.text_bodies().filter_map(|part| match &part.body {
            PartType::Text(text) => Some(text.to_string()),
            PartType::Html(html) => Some(html_to_text(html)),
            _ => None,
        });
        let names = message.attachments().filter_map(|part| part.attachment_name().map(String::from));
        let header = message.parts.first().and_then(|part| raw.get(..part.offset_body as usize)).unwrap_or(raw);
        Self::of_parts(header, None, texts.collect(), names.collect())
    }

    /// It has the date that its sender gave it, since a move between servers can lose that of its arrival.
    pub(super) fn into_item(self, received: Option<Timestamp>, now: Timestamp) -> NewItem {
        let Self { subject, from, to, cc, sent, message_id, thread, content } = self;
        let is_likely =
            |sent: &Timestamp| *sent > EARLIEST && sent.duration_since(received.unwrap_or(now)) <= MOST_AHEAD;
        let date = sent.filter(is_likely).or(received).unwrap_or(now);
        content.add_to(NewItem {
            kind: "email",
            title: subject.unwrap_or_else(|| "(No subject)".into()),
            author: from.clone(),
            created_at: Some(date),
            updated_at: Some(date),
            fields: fields(json!({"from": from, "to": to, "cc": cc, "messageId": message_id, "threadId": thread})),
            text: words([to, cc]),
            ..NewItem::default()
        })
    }
}
