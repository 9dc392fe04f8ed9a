//! Fetching from many messages at once, so that one which the server cannot give costs only itself.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use imap_proto::{AttributeValue, MessageSection, Response, SectionPath};
use jiff::Timestamp;

use super::client::{Client, Place};
use super::folders::{GMAIL, decode_name};
use super::structure::Layout;
use super::wire::{Frame, uid_set, unescaped};
use crate::connectors::prelude::*;

const MOST_HEADER_BYTES: usize = 64 << 10;
/// When this many messages in a row each end the connection, the fault is not theirs.
const MOST_BREAKS: usize = 4;

/// What the server has said of one message.
#[derive(Default)]
pub(super) struct Fetched {
    pub marks: Marks,
    pub has_flags: bool,
    pub received: Option<Timestamp>,
    pub gmail_id: Option<u64>,
    pub gmail_thread: Option<u64>,
    pub layout: Option<Layout>,
    pub header: Option<Vec<u8>>,
    /// By the numbers of their part. The whole message has none.
    pub sections: BTreeMap<Vec<u32>, Vec<u8>>,
}

/// All of a message that can change. Each list is sorted.
#[derive(Default)]
pub(super) struct Marks {
    pub flags: Vec<String>,
    /// Only on Gmail.
    pub labels: Option<Vec<String>>,
}

/// Of one list of marks, as the JSON text that is stored. Those of a message's lists are added up.
pub(super) fn digest(json: &str) -> u32 {
    let mut hasher = DefaultHasher::new();
    json.hash(&mut hasher);
    hasher.finish() as u32
}

impl Marks {
    pub(super) fn digest(&self) -> u32 {
        let lists = [Some(&self.flags), self.labels.as_ref()].into_iter().flatten();
        lists.map(|list| digest(&json!(list).to_string())).fold(0, u32::wrapping_add)
    }
}

fn sorted(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut names: Vec<String> = names.collect();
    names.sort();
    names
}

impl Fetched {
    /// Adds a FETCH response to the message that `entry` gives for its UID.
    pub(super) fn read<'a>(frame: &Frame, entry: impl FnOnce(u32) -> Option<&'a mut Self>) {
        let Some(Response::Fetch(_, attributes)) = frame.response() else { return };
        let uid = attributes.iter().find_map(|it| if let AttributeValue::Uid(uid) = it { Some(*uid) } else { None });
        if let Some(message) = uid.and_then(entry) {
            attributes.into_iter().for_each(|attribute| message.add(attribute));
        }
    }

    fn add(&mut self, attribute: AttributeValue<'_>) {
        match attribute {
            AttributeValue::Flags(flags) => {
                // That one belongs to the connection, and not to the message.
                let lasting = flags.into_iter().filter(|flag| !flag.eq_ignore_ascii_case("\\Recent"));
                (self.marks.flags, self.has_flags) = (sorted(lasting.map(String::from)), true);
            }
            AttributeValue::GmailLabels(labels) => {
                let name = |label: &str| decode_name(unescaped(label).trim_start_matches('\\'));
                self.marks.labels = Some(sorted(labels.iter().map(|label| name(label))));
            }
            AttributeValue::InternalDate(date) => {
                self.received = Timestamp::strptime("%d-%b-%Y %H:%M:%S %z", date.trim()).ok()
            }
            AttributeValue::GmailMsgId(id) => self.gmail_id = Some(id),
            AttributeValue::GmailThrId(id) => self.gmail_thread = Some(id),
            AttributeValue::BodyStructure(structure) => self.layout = Some(Layout::of(&structure)),
            AttributeValue::BodySection { section, data: Some(data), .. } => match section {
                Some(SectionPath::Full(MessageSection::Header)) => {
                    self.header = Some(data[..data.len().min(MOST_HEADER_BYTES)].to_vec())
                }
                Some(SectionPath::Part(numbers, None)) => drop(self.sections.insert(numbers, data.into_owned())),
                None => drop(self.sections.insert(Vec::new(), data.into_owned())),
                _ => {}
            },
            _ => {}
        }
    }
}

impl Client {
    /// What to ask for to get a message's [`Marks`].
    pub(super) async fn marks_items(&mut self, api: &Api<'_>) -> Outcome<&'static str> {
        Ok(if self.connection(api).await?.offers(GMAIL) { "FLAGS X-GM-LABELS" } else { "FLAGS" })
    }

    /// Adds `items` to those of `messages` that have these UIDs. One that cannot be had is left as it is.
    pub(super) async fn fetch_into(
        &mut self,
        place: Place<'_>,
        messages: &mut BTreeMap<u32, Fetched>,
        uids: &[u32],
        items: &str,
        has_arrived: fn(&Fetched) -> bool,
    ) -> Outcome<()> {
        let (mut left, mut is_alone, mut breaks) = (uids.to_vec(), false, 0);
        // Servers answer in rising order, so the first that is left is the one at which they stopped.
        left.sort_unstable();
        while !left.is_empty() {
            self.connection(place.api).await?;
            let asked = if is_alone { &left[..1] } else { &left[..] };
            let command = format!("UID FETCH {} (UID {items})", uid_set(asked));
            let mut take = |frame: &Frame| Fetched::read(frame, |uid| messages.get_mut(&uid));
            let (outcome, count) = (self.run_in(place, &command, &mut take).await, left.len());
            match outcome {
                Ok(()) if !is_alone => break,
                Err(fault) if !fault.is_local() || fault.kind == FaultKind::CursorExpired => return Err(fault),
                Err(fault) if is_alone && fault.kind != FaultKind::Refused => {
                    breaks += 1;
                    if breaks == MOST_BREAKS {
                        return Err(fault);
                    }
                    // It is the message's fault only if the server answers something else.
                    self.run_in(place, "NOOP", &mut |_| ()).await?;
                }
                _ => {}
            }
            left.drain(..usize::from(is_alone));
            let unanswered = left.len();
            left.retain(|uid| !messages.get(uid).is_some_and(has_arrived));
            breaks = if left.len() < unanswered { 0 } else { breaks };
            is_alone = left.len() == count;
        }
        Ok(())
    }
}
