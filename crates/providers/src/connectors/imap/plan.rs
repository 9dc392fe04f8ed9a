//! What has to be done for the stored messages of a folder to be those on the server.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use serde::{Deserialize, Serialize};

use super::client::{Client, FolderState, Place};
use super::fetch::{Fetched, digest};
use super::folders::GMAIL;
use super::wire::Frame;
use crate::connectors::prelude::*;

/// Yahoo shows no more of a folder than this, and gives no sign of it but its capabilities.
const YAHOO_VIEW: u32 = 10_000;
const CAPPED: &str = "the server shows only its newest 10,000 messages. Move some to another folder to reach the rest";

/// A folder as it was when its changes were last read.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Snapshot {
    #[serde(flatten)]
    pub state: FolderState,
    /// Of all UIDs and their marks, where the server has no cheaper sign that nothing has changed.
    pub digest: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Download,
    UpdateMarks,
    Keep,
    Remove,
}

pub(super) struct Plan {
    pub snapshot: Snapshot,
    /// By rising UID. They are taken from the end, so that the newest mail comes first.
    pub steps: Vec<(u32, Step)>,
    pub gap: Option<String>,
    /// The ids of what was stored before the folder was renumbered, by Message-ID.
    pub outdated: HashMap<String, String>,
}

/// UIDs in rising order, each with the digest of its marks.
type Marked = Vec<(u32, u32)>;

fn marks_of(list: &Marked, uid: u32) -> Option<u32> {
    list.binary_search_by_key(&uid, |(uid, _)| *uid).ok().map(|at| list[at].1)
}

/// With no `before`, for a full listing.
pub(super) async fn plan(
    client: &mut Client,
    place: Place<'_>,
    request: &PageRequest<'_>,
    state: FolderState,
    before: Option<Snapshot>,
) -> Outcome<Plan> {
    let snapshot = Snapshot { state, digest: None };
    let mut plan = Plan { snapshot, steps: Vec::new(), gap: None, outdated: HashMap::new() };
    if state.modseq.is_some() && state.next_uid.is_some() && before.is_some_and(|before| before.state == state) {
        return Ok(plan);
    }
    let connection = client.connection(place.api).await?;
    let limit = connection.capabilities.iter().find_map(|it| it.strip_prefix("MESSAGELIMIT=")?.parse::<u32>().ok());
    let is_capped = (limit.is_some() || connection.offers("UIDONLY")) && state.messages >= YAHOO_VIEW;
    let fields: &[&str] = if connection.offers(GMAIL) { &["flags", "labels"] } else { &["flags"] };

    let listed = in_window(client, place, request, state.messages, limit).await?;
    // A modseq that fell is from a restored backup, and says nothing of what has changed.
    let since = before.and_then(|before| before.state.modseq).filter(|since| Some(*since) <= state.modseq);
    let is_first = before.is_none() && stored(request, place.validity, &[])?.0.is_empty();
    let marks = if is_first { Marked::new() } else { marks(client, place, &listed, since, limit).await? };
    if state.modseq.is_none() && !is_first {
        let mut hasher = DefaultHasher::new();
        (&listed, &marks).hash(&mut hasher);
        plan.snapshot.digest = Some(hasher.finish());
        if before.is_some_and(|before| before.digest == plan.snapshot.digest) {
            return Ok(plan);
        }
    }

    let (held, has_outdated) = stored(request, place.validity, if since.is_some() { &[] } else { fields })?;
    // Mail that has slid out of view still exists, if the oldest in view is within the history window.
    let first_in_view = match is_capped {
        true => client.search(place, "1").await?.first().copied().filter(|uid| listed.binary_search(uid).is_ok()),
        false => None,
    };
    plan.gap = first_in_view.filter(|_| before.is_none()).map(|_| CAPPED.into());
    // What is older than all that is stored is left to the full listing.
    let oldest =
        before.and_then(|before| held.first().map(|(uid, _)| *uid).into_iter().chain(before.state.next_uid).min());
    plan.steps.extend(listed.iter().filter_map(|uid| {
        let step = match (marks_of(&held, *uid), marks_of(&marks, *uid)) {
            (None, _) => (Some(*uid) >= oldest).then_some(Step::Download),
            (Some(old), Some(new)) if since.is_some() || old != new => Some(Step::UpdateMarks),
            _ => before.is_none().then_some(Step::Keep),
        };
        Some((*uid, step?))
    }));
    let gone = held.iter().filter(|(uid, _)| listed.binary_search(uid).is_err() && Some(*uid) >= first_in_view);
    plan.steps.extend(gone.map(|(uid, _)| (*uid, Step::Remove)));
    plan.steps.sort_unstable_by_key(|(uid, _)| *uid);
    if has_outdated {
        request.stored.each(Some("messageId"), &mut |id, message_id| {
            let message_id = message_id.filter(|_| uid_of(id, place.validity).is_none());
            plan.outdated.extend(message_id.map(|message_id| (message_id.to_owned(), id.to_owned())));
        })?;
    }
    Ok(plan)
}

/// The UIDs of the mail within the history window, in rising order. `limit` is the most that one command may cover.
async fn in_window(
    client: &mut Client,
    place: Place<'_>,
    request: &PageRequest<'_>,
    messages: u32,
    limit: Option<u32>,
) -> Outcome<Vec<u32>> {
    let criteria = format!("UNDELETED SINCE {}", request.history_start.strftime("%d-%b-%Y"));
    let (mut uids, mut last) = (Vec::new(), messages);
    // From the top down, since a deletion meanwhile then repeats a message rather than skips one.
    while last > 0 {
        let before = limit.map_or(0, |limit| last.saturating_sub(limit.max(1)));
        let range = limit.map(|_| format!("{}:{last} ", before + 1)).unwrap_or_default();
        uids.extend(client.search(place, &format!("{range}{criteria}")).await?);
        last = before;
    }
    uids.sort_unstable();
    uids.dedup();
    Ok(uids)
}

/// The marks of those messages, or only of those that have changed since a modseq.
async fn marks(
    client: &mut Client,
    place: Place<'_>,
    uids: &[u32],
    since: Option<u64>,
    limit: Option<u32>,
) -> Outcome<Marked> {
    let (items, mut marks) = (client.marks_items(place.api).await?, Marked::new());
    let changed = since.map(|since| format!(" (CHANGEDSINCE {since})")).unwrap_or_default();
    for uids in uids.chunks(limit.map_or(usize::MAX, |limit| limit.max(1) as usize)) {
        let command = format!("UID FETCH {}:{} (UID {items}){changed}", uids[0], uids[uids.len() - 1]);
        let mut take = |frame: &Frame| {
            let (mut message, mut its_uid) = (Fetched::default(), 0);
            let entry = &mut message;
            Fetched::read(frame, |uid| {
                its_uid = uid;
                Some(entry)
            });
            marks.extend(message.has_flags.then(|| (its_uid, message.marks.digest())));
        };
        match client.run_in(place, &command, &mut take).await {
            // Exchange says NO after it has answered for all the messages that it can.
            Err(fault) if fault.kind == FaultKind::Refused && since.is_none() && !marks.is_empty() => {}
            outcome => outcome?,
        }
    }
    marks.sort_unstable();
    Ok(marks)
}

fn uid_of(external_id: &str, validity: u32) -> Option<u32> {
    let (own, uid) = external_id.split_once('.')?;
    uid.parse().ok().filter(|_| own.parse() == Ok(validity))
}

/// The stored messages with the digest of these fields, and whether there are some from before a renumbering.
fn stored(request: &PageRequest<'_>, validity: u32, fields: &[&str]) -> Outcome<(Marked, bool)> {
    let (mut held, mut has_outdated) = (Marked::new(), false);
    for field in fields.iter().map(|field| Some(*field)).chain(fields.is_empty().then_some(None)) {
        request.stored.each(field, &mut |id, json| match uid_of(id, validity) {
            Some(uid) => held.push((uid, json.map_or(0, digest))),
            None => has_outdated = true,
        })?;
    }
    held.sort_unstable();
    held.dedup_by(|next, first| {
        first.1 = first.1.wrapping_add(if next.0 == first.0 { next.1 } else { 0 });
        next.0 == first.0
    });
    Ok((held, has_outdated))
}
