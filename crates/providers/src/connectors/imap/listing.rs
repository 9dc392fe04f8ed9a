//! A folder's listing, in full or of its changes: a plan is made, and worked off in pages from the newest mail down.

use std::collections::HashMap;

use lanyard_protocol::record::Change;
use serde::{Deserialize, Serialize};

use super::client::{Client, Place, renumbered};
use super::download::{download, external_id, update_marks};
use super::plan::{Plan, Snapshot, Step, plan};
use crate::connectors::prelude::*;

/// A small first page puts the newest mail on the screen at once.
const FIRST_PAGE_MESSAGES: usize = 50;
/// Yahoo takes 1,000 in a command, and some servers only a line of 8,000 bytes.
const PAGE_MESSAGES: usize = 500;
/// Of steps that need no command.
const PAGE_STEPS: usize = 5_000;

/// By collection and by whether it is a full listing, each with the page that it is ready for.
pub(super) type Plans = HashMap<(String, bool), (Progress, Plan)>;

/// With this alone, a listing goes on after a crash.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Progress {
    /// The folder at the start of the listing, which is where the next changes begin.
    start: Snapshot,
    /// Every UID from here up is done.
    done_from: u32,
}

pub(super) async fn page(
    client: &mut Client,
    plans: &mut Plans,
    api: &Api<'_>,
    request: &PageRequest<'_>,
) -> Outcome<Page> {
    let before = request.cursor.map(Snapshot::deserialize).transpose().map_err(|_| renumbered())?;
    let progress = request.page.map(Progress::deserialize).transpose().map_err(|_| renumbered())?;
    let folder = request.collection.detail["id"].as_str().unwrap_or_default();
    let key = (request.collection.name.clone(), before.is_none());
    let mut plan = match plans.remove(&key) {
        Some((ready_for, plan)) if Some(ready_for) == progress => plan,
        _ => {
            let state = client.examine(api, folder).await?;
            if before.iter().chain(progress.iter().map(|it| &it.start)).any(|it| it.state.validity != state.validity) {
                return Err(renumbered());
            }
            let mut plan =
                plan(client, Place { api, folder, validity: state.validity }, request, state, before).await?;
            plan.steps.retain(|(uid, _)| progress.is_none_or(|progress| *uid < progress.done_from));
            plan
        }
    };
    let start = progress.map_or(plan.snapshot, |progress| progress.start);
    let mut page = Page::new(Vec::new(), Next::Done(before.map_or(Cursor::Unchanged, |_| Cursor::Token(json!(start)))));
    (page.gap, page.changes_from) = (plan.gap.take(), before.is_none().then(|| json!(start)));

    let place = Place { api, folder, validity: start.state.validity };
    let done_from = work_off(client, place, request, &plan.steps, &mut page).await?;
    plan.steps.truncate(plan.steps.partition_point(|(uid, _)| *uid < done_from));
    remove_twins(&mut plan.outdated, &mut page);
    if !plan.steps.is_empty() {
        let progress = Progress { start, done_from };
        page.next = Next::Page(json!(progress));
        plans.insert(key, (progress, plan));
    }
    Ok(page)
}

/// Does a page's worth of the last steps, and gives the UID from which on all are done.
async fn work_off(
    client: &mut Client,
    place: Place<'_>,
    request: &PageRequest<'_>,
    steps: &[(u32, Step)],
    page: &mut Page,
) -> Outcome<u32> {
    let (most, mut fetched) = (if request.page.is_none() { FIRST_PAGE_MESSAGES } else { PAGE_MESSAGES }, 0);
    let fits = |(_, step): &(u32, Step)| {
        fetched += usize::from(matches!(step, Step::Download | Step::UpdateMarks));
        fetched <= most
    };
    let mut steps: Vec<(u32, Step)> = steps.iter().rev().copied().take(PAGE_STEPS).take_while(fits).collect();
    let uids_of = |steps: &[(u32, Step)], wanted| -> Vec<u32> {
        steps.iter().filter(|(_, step)| *step == wanted).map(|(uid, _)| *uid).collect()
    };
    let new = uids_of(&steps, Step::Download);
    if !new.is_empty() {
        let first_left = new.get(download(client, place, request, &new, page).await?);
        steps.retain(|(uid, _)| Some(uid) > first_left);
    }
    update_marks(client, place, request, &uids_of(&steps, Step::UpdateMarks), page).await?;
    let ids_of = |step| uids_of(&steps, step).into_iter().map(|uid| external_id(place.validity, uid));
    page.changes.extend(ids_of(Step::Keep).map(Change::Keep).chain(ids_of(Step::Remove).map(Change::Remove)));
    Ok(steps.last().map_or(0, |(uid, _)| *uid))
}

/// After a renumbering, each old item stays until the commit that brings its successor.
fn remove_twins(outdated: &mut HashMap<String, String>, page: &mut Page) {
    let twins = page.changes.iter().filter_map(|change| match change {
        Change::Upsert(item) => outdated.remove(item.fields.get("messageId")?.as_str()?),
        _ => None,
    });
    let twins: Vec<Change> = twins.map(Change::Remove).collect();
    page.changes.extend(twins);
}
