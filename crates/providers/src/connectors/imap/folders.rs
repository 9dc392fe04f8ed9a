//! An account's folders, as collections.

use std::time::Duration;

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use imap_proto::{MailboxDatum, MailboxListData, NameAttribute, Response};

use super::client::{Client, unreadable};
use super::wire::{Frame, unescaped};
use crate::connectors::prelude::*;

pub(super) const INBOX: &str = "INBOX";
pub(super) const GMAIL: &str = "X-GM-EXT-1";
const MOST_FOLDERS: usize = 5_000;
/// That moves the history window. Stored messages are not fetched again.
const RELISTED_EVERY: Duration = Duration::from_secs(24 * 3600);
/// For servers that do not mark these folders.
const UNWANTED_NAMES: [&str; 10] = [
    "trash",
    "deleted items",
    "deleted messages",
    "junk",
    "junk email",
    "junk e-mail",
    "spam",
    "bulk",
    "bulk mail",
    "drafts",
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Ordinary,
    /// Trash, junk or drafts, which are synced only when chosen.
    Unwanted,
    /// It shows the messages of all other folders again.
    All,
    /// It shows some of them again.
    Selection,
}

pub(super) struct Folder {
    /// As the server writes it.
    pub id: String,
    label: String,
    pub role: Role,
}

pub(super) fn collection_name(id: &str) -> String {
    format!("mail/{}", decode_name(id))
}

/// A name from a response, in which it was either quoted or a literal.
pub(super) fn name_in(frame: &Frame, name: &str) -> String {
    if frame.has_literal { name.to_owned() } else { unescaped(name) }
}

impl Folder {
    /// `None` for one that cannot be opened.
    fn read(listed: &MailboxListData<'_>, id: String) -> Option<Self> {
        let delimiter = listed.delimiter.as_deref().map_or_else(|| "/".into(), unescaped);
        let path = decode_name(&id);
        let label = path.strip_prefix(&format!("{INBOX}{delimiter}")).unwrap_or(&path).replace(&delimiter, "/");
        let mut role =
            if UNWANTED_NAMES.contains(&label.to_lowercase().as_str()) { Role::Unwanted } else { Role::Ordinary };
        for attribute in &listed.name_attributes {
            role = match attribute {
                NameAttribute::NoSelect => return None,
                NameAttribute::Extension(name) if name.eq_ignore_ascii_case("\\NonExistent") => return None,
                NameAttribute::Extension(name) if name.eq_ignore_ascii_case("\\Important") => Role::Selection,
                NameAttribute::Flagged => Role::Selection,
                NameAttribute::All => Role::All,
                NameAttribute::Trash | NameAttribute::Junk | NameAttribute::Drafts => Role::Unwanted,
                _ => role,
            };
        }
        Some(Self { label: if id == INBOX { "Inbox".into() } else { label }, id, role })
    }

    pub(super) fn into_collection(self) -> Collection {
        let collection = Collection::reported(collection_name(&self.id), RELISTED_EVERY);
        let detail = json!({"id": self.id, "name": self.label, "holdsAll": self.role == Role::All});
        Collection { is_opt_in: self.role == Role::Unwanted, ..collection.with(detail) }
    }
}

/// The folders that between them hold each message once, with the main one first.
pub(super) async fn list(client: &mut Client, api: &Api<'_>) -> Outcome<Vec<Folder>> {
    let (mut folders, mut is_whole) = (Vec::new(), true);
    let mut take = |frame: &Frame| match frame.response() {
        Some(Response::MailboxData(MailboxDatum::List(listed))) if folders.len() < MOST_FOLDERS => {
            folders.extend(Folder::read(&listed, name_in(frame, &listed.name)))
        }
        _ => is_whole &= frame.after("* LIST").is_none(),
    };
    client.run(api, r#"LIST "" "*""#, FaultKind::Refused, &mut take).await?;
    if folders.is_empty() {
        return Err(unreadable("its folders"));
    } else if !is_whole {
        let message = format!("One has a name that cannot be read, or there are more than {MOST_FOLDERS}.");
        api.note_unread("folders", &ProviderError::no_answer(message));
    }
    // Gmail's folders are labels. All Mail has each message with its labels, but for trash and spam.
    if client.connection(api).await?.offers(GMAIL) && folders.iter().any(|folder| folder.role == Role::All) {
        folders.retain(|folder| matches!(folder.role, Role::All | Role::Unwanted));
    } else {
        folders.retain(|folder| matches!(folder.role, Role::Ordinary | Role::Unwanted) || folder.id == INBOX);
    }
    folders.sort_by_key(|folder| folder.id != INBOX && folder.role != Role::All);
    Ok(folders)
}

/// Reads IMAP's form of UTF-7. What is not valid stays as it is.
pub(super) fn decode_name(name: &str) -> String {
    let decode = |run: &str| {
        let bytes = BASE64_STANDARD_NO_PAD.decode(run.replace(',', "/")).ok().filter(|bytes| bytes.len() % 2 == 0)?;
        let units: Vec<u16> = bytes.chunks(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect();
        if run.is_empty() { Some("&".into()) } else { String::from_utf16(&units).ok() }
    };
    let mut pieces = name.split('&');
    let mut decoded = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let read = piece.split_once('-').and_then(|(run, rest)| Some(decode(run)? + rest));
        decoded += &read.unwrap_or_else(|| format!("&{piece}"));
    }
    decoded
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_decoded_and_a_faulty_one_kept() {
        let names = ["Entw&APw-rfe", "R&-D", "&2D3c5w- &ZeVnLA-", "AT&T", "a&b-c"];
        assert_eq!(names.map(decode_name), ["Entwürfe", "R&D", "📧 日本", "AT&T", "a&b-c"]);
    }
}
