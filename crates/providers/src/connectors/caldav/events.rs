//! One calendar's events. An item's id starts with its resource's key, so that a resource replaces all that it gave.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};

use lanyard_protocol::{clock, text};
use serde::{Deserialize, Serialize};
use url::Url;

use super::listing::{Member, key_of, version_of};
use super::server::{Server, multistatus};
use super::xml::{multiget, plain_path};
use crate::connectors::icalendar::{Events, File, MOST_NOTES, Step, View, event_key, next_page, off_thread, unfold};
use crate::connectors::prelude::*;

const BATCH: usize = 100;
/// After so many requests for single resources have failed with no success, the fault is the server's.
const MOST_FAILURES: usize = 5;

/// A collection's detail.
#[derive(Deserialize, Serialize)]
pub(super) struct Calendar {
    pub url: Url,
    pub name: String,
    pub description: Option<String>,
    /// It changes with any of its events, where the server has such a thing.
    pub tag: Option<String>,
    pub has_tokens: bool,
    pub own_addresses: Vec<String>,
}

/// The cursor.
#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Seen {
    view: String,
    tag: Option<String>,
    token: Option<String>,
    /// Of each resource that was read, by key. With these, a refused token costs a listing and no download.
    versions: BTreeMap<String, String>,
    /// The paths of those that were listed and not sent, by key.
    missing: BTreeMap<String, String>,
    /// Why events were skipped, by key.
    notes: BTreeMap<String, String>,
}

/// What is left of one listing.
#[derive(Default)]
struct Work {
    /// The page that comes next. Any other needs a new listing.
    page: Value,
    seen: Seen,
    /// In the order of their keys.
    wanted: VecDeque<(String, Member)>,
    /// Item ids, by their resource's key.
    stored: HashMap<String, Vec<String>>,
    steps: VecDeque<Step>,
    /// The last key whose items have all been handed over, and the last that has been read.
    done: String,
    read: String,
    is_truncated: bool,
}

/// By collection, and by whether it is a listing of changes.
#[derive(Default)]
struct Works(HashMap<(String, bool), Work>);

pub(super) async fn fetch(server: &Server<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
    let calendar = Calendar::deserialize(&request.collection.detail).map_err(|_| unknown_identity())?;
    let view = View::of(request, calendar.name.clone(), calendar.own_addresses.clone());
    let (mut works, name) =
        (server.api.kept::<Works>().await, (request.collection.name.clone(), request.cursor.is_some()));
    let work = works.0.entry(name.clone()).or_default();
    if request.page != Some(&work.page) {
        *work = plan(server, request, &calendar, &view).await?;
    }
    let mut skipped = Vec::new();
    if work.steps.is_empty() && !work.wanted.is_empty() {
        let batch: Vec<_> = work.wanted.iter().take(BATCH).map(|(_, member)| member.path.as_str()).collect();
        let (sent, view) = (download(server, &calendar.url, &batch).await?, view.clone());
        let read = move |(key, (version, data)): (String, (Option<String>, Vec<u8>))| {
            let text = unfold(&data);
            (key, (version, File::read(&text).filter(|file| file.is_whole).map(|file| file.occurrences(&view))))
        };
        let mut read: HashMap<_, _> = off_thread(move || sent.into_iter().map(read).collect()).await?;
        for (key, member) in work.wanted.drain(..work.wanted.len().min(BATCH)).collect::<Vec<_>>() {
            let sent = read.remove(&key);
            skipped.extend(work.take(key, member, sent));
        }
    }
    let changes = next_page(&mut work.steps);
    if work.steps.is_empty() {
        work.done = work.read.clone();
    }
    work.page = json!({"after": work.done, "at": clock::now(), "left": work.steps.len()});
    let next = if !work.steps.is_empty() || !work.wanted.is_empty() {
        Next::Page(work.page.clone())
    } else {
        let Work { seen, is_truncated, .. } = works.0.remove(&name).unwrap_or_default();
        skipped.extend(seen.notes.values().cloned());
        match is_truncated {
            true => Next::Incomplete("the server lists only some of its events".into()),
            false => Next::Done(Cursor::Token(json!(seen))),
        }
    };
    // Years of past events give pages with nothing in the window.
    Ok(Page { skipped, is_ignored: true, is_confirmed: true, ..Page::new(changes, next) })
}

async fn plan(server: &Server<'_>, request: &PageRequest<'_>, calendar: &Calendar, view: &View) -> Outcome<Work> {
    let mut seen = Seen { view: view.mark(), ..Seen::default() };
    if let Some(cursor) = request.cursor {
        let before = Seen::deserialize(cursor).ok().filter(|before| before.view == seen.view);
        seen =
            before.ok_or_else(|| ProviderError::new(FaultKind::CursorExpired, "The calendar must be read again."))?;
        if seen.tag.is_some() && seen.tag == calendar.tag && seen.missing.is_empty() && request.page.is_none() {
            return Ok(Work { seen, ..Work::default() });
        }
    }
    let mut listing = server.list(&calendar.url, seen.token.as_deref(), calendar.has_tokens).await?;
    let mut work = Work { is_truncated: listing.is_truncated, ..Work::default() };
    if listing.is_of_all || !listing.members.is_empty() || !seen.missing.is_empty() {
        request.stored.each(None, &mut |id, _| {
            work.stored.entry(id.split('/').next().unwrap_or(id).into()).or_default().push(id.into());
        })?;
    }
    let missing = std::mem::take(&mut seen.missing);
    if !listing.is_of_all {
        for (key, path) in missing {
            listing.members.entry(key).or_insert(Some(Member { path, version: None }));
        }
    } else if !listing.is_truncated {
        for key in work.stored.keys().chain(seen.versions.keys()).chain(missing.keys()) {
            listing.members.entry(key.clone()).or_insert(None);
        }
    }
    (seen.tag, seen.token) = (calendar.tag.clone(), listing.token);
    // A full listing that is resumed goes on where it was. What it had read may have changed since, so the next sync
    // finds no version of that, and reads it again.
    if let Some(after) = request.page.and_then(|page| page.text("/after")).filter(|_| request.cursor.is_none()) {
        (seen.tag, seen.token, work.done, work.read) = (None, None, after.clone(), after);
    }
    work.seen = seen;
    for (key, member) in listing.members {
        match member {
            None => {
                work.steps.extend(work.stored.remove(&key).into_iter().flatten().map(Step::Remove));
                work.seen.versions.remove(&key);
                work.seen.notes.remove(&key);
            }
            Some(_) if key <= work.done => {}
            Some(Member { version: Some(version), .. }) if work.seen.versions.get(&key) == Some(&version) => {}
            Some(member) => work.wanted.push_back((key, member)),
        }
    }
    Ok(work)
}

/// The version and the text of those that the server sends, by key.
async fn download(
    server: &Server<'_>,
    calendar: &Url,
    paths: &[&str],
) -> Outcome<HashMap<String, (Option<String>, Vec<u8>)>> {
    let fault = match multistatus(&server.report(calendar, "1", &multiget(paths.iter().copied())).await?) {
        Ok(reply) => {
            let sent = reply.resources.iter().filter_map(|resource| {
                let version = resource.text("getetag").map(version_of);
                Some((key_of(resource.url.path()), (version, resource.text("calendar-data")?.into())))
            });
            return Ok(sent.collect());
        }
        Err(fault) if fault.is_local() && fault.kind != FaultKind::Interrupted => fault,
        Err(fault) => return Err(fault),
    };
    // One broken or huge event can spoil the reply for all.
    let (mut sent, mut failures) = (HashMap::new(), 0);
    for path in paths {
        let mut url = calendar.clone();
        url.set_path(path);
        match server.get(&url).await {
            Ok(data) if data.trim_ascii_start().starts_with(b"<") => failures += 1,
            Ok(data) => drop(sent.insert(key_of(path), (None, data))),
            Err(own) if own.is_local() && own.kind != FaultKind::Interrupted => failures += 1,
            Err(own) => return Err(own),
        }
        if failures == MOST_FAILURES && sent.is_empty() {
            return Err(fault);
        }
    }
    Ok(sent)
}

impl Work {
    /// Plans the changes for one resource, and says why any of it was skipped.
    fn take(&mut self, key: String, member: Member, sent: Option<(Option<String>, Option<Events>)>) -> Vec<String> {
        let name = text::excerpt(&plain_path(member.path.rsplit('/').next().unwrap_or_default()), 60);
        let mut old: HashSet<String> = self.stored.remove(&key).into_iter().flatten().collect();
        let notes = match sent {
            None => {
                self.seen.versions.remove(&key);
                self.seen.missing.insert(key.clone(), member.path);
                vec![format!("{name} was skipped: the server lists it and did not send it. The next sync asks again")]
            }
            Some((version, events)) => {
                self.seen.versions.insert(key.clone(), member.version.or(version).unwrap_or_default());
                match events {
                    None => vec![format!("{name} was skipped: it is not a whole iCalendar file")],
                    Some(events) => self.replace(&key, &mut old, events),
                }
            }
        };
        self.steps.extend(old.into_iter().map(Step::Keep));
        self.seen.notes.remove(&key);
        if let Some(note) = notes.first().filter(|_| self.seen.notes.len() < MOST_NOTES) {
            self.seen.notes.insert(key.clone(), note.clone());
        }
        self.read = key;
        notes
    }

    /// Leaves in `old` the ids that are to stay as they are.
    fn replace(&mut self, key: &str, old: &mut HashSet<String>, events: Events) -> Vec<String> {
        for mut occurrence in events.occurrences {
            occurrence.id = format!("{key}/{}", occurrence.id);
            old.remove(&occurrence.id);
            self.steps.push_back(Step::Store(occurrence));
        }
        let is_broken = |id: &String| id.split_once('/').is_some_and(|(_, id)| events.broken.contains(event_key(id)));
        self.steps.extend(old.extract_if(|id| !is_broken(id)).map(Step::Remove));
        events.notes
    }
}
