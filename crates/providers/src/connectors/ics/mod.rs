//! A calendar feed: one iCalendar file at a secret address. Each whole download replaces the last.

mod address;
mod download;

use std::collections::{HashMap, HashSet, VecDeque};

use address::Address;
use download::{Validators, download, not_a_calendar};
use lanyard_protocol::clock;
use serde::{Deserialize, Serialize};

use crate::connectors::calendar::WINDOW_MOVES_EVERY;
use crate::connectors::icalendar::{
    Events, FINGERPRINT, File, MOST_NOTES, Step, View, digest, event_key, next_page, off_thread, unfold,
};
use crate::connectors::prelude::*;
use crate::net::{MASK, host_of};

pub(super) struct Ics;

/// The cursor: the last whole download.
#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Seen {
    validators: Validators,
    /// Of the address and the view. Another address may well use the same ETag.
    mark: String,
    content: String,
    notes: Vec<String>,
}

/// What is left to store of a download.
#[derive(Default)]
struct Rest {
    /// The page that comes next. Any other needs a new download.
    page: Value,
    steps: VecDeque<Step>,
    /// Why events were skipped.
    notes: Vec<String>,
    /// Why nothing is removed.
    gap: Option<&'static str>,
    seen: Seen,
}

impl Rest {
    fn unchanged(seen: Seen) -> Self {
        Self { notes: seen.notes.clone(), seen, ..Self::default() }
    }
}

/// Gives `read` the feed in a reply, and its name.
async fn read_feed<T: Send + 'static>(
    reply: Reply,
    address: Address,
    read: impl FnOnce(&File, String) -> T + Send + 'static,
) -> Outcome<T> {
    let work = move || {
        let text = address.mask(unfold(&reply.body));
        let file = File::read(&text).ok_or_else(|| not_a_calendar(&reply))?;
        let name = file.name.clone().filter(|name| !name.contains(MASK));
        Ok(read(&file, name.unwrap_or_else(|| host_of(&address.url).into())))
    };
    off_thread(work).await?
}

async fn download_whole(api: &Api<'_>, address: &Address) -> Outcome<Reply> {
    download(api, address, &Validators::default()).await?.ok_or_else(unknown_identity)
}

#[async_trait]
impl Connector for Ics {
    async fn own_identity(&self, api: &Api<'_>) -> Outcome<Option<Identity>> {
        let address = Address::read(&api.tokens.current().await?)?;
        let (own_id, host) = (digest(address.url.as_str()), host_of(&address.url).to_owned());
        let name = read_feed(download_whole(api, &address).await?, address, |_, name| name).await?;
        // A reconnect brings the account's values. The same calendar at a new address keeps its id, and so its items.
        let before = |value| api.session.values.get(value).and_then(Value::as_str);
        let is_same = before("host") == Some(&host) && before("calendar") == Some(&name);
        let id = before("feed").filter(|_| is_same).map_or(own_id, str::to_owned);
        let metadata = json!({"feed": id, "host": host, "calendar": name});
        Ok(Some(Identity::new(id, Some(name)).with(metadata)))
    }

    async fn collections(&self, api: &Api<'_>) -> Outcome<Vec<Collection>> {
        let name = api.session.values.get("calendar");
        Ok(vec![Collection::reported("events", WINDOW_MOVES_EVERY).with(json!({"name": name}))])
    }

    async fn fetch(&self, api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
        let mut rest = api.kept::<Rest>().await;
        if request.page != Some(&rest.page) {
            *rest = plan(api, request).await?;
        }
        let changes = next_page(&mut rest.steps);
        rest.page = json!([clock::now(), rest.steps.len()]);
        let next = match rest.gap {
            _ if !rest.steps.is_empty() => Next::Page(rest.page.clone()),
            // The next sync is then a full listing, which alone takes the warning back.
            Some(_) => Next::Done(Cursor::None),
            None => Next::Done(Cursor::Token(json!(rest.seen))),
        };
        Ok(Page { skipped: std::mem::take(&mut rest.notes), gap: rest.gap.map(Into::into), ..Page::new(changes, next) })
    }
}

/// Downloads the feed, and compares it with what is stored.
async fn plan(api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Rest> {
    let (address, view) = (Address::read(&api.tokens.current().await?)?, View::of(request, String::new(), Vec::new()));
    let mark = digest(format!("{} {}", address.url, view.mark()));
    // A listing that broke off has stored part of another download.
    let seen = request.cursor.filter(|_| request.page.is_none()).and_then(|seen| Seen::deserialize(seen).ok());
    let seen = seen.filter(|seen| seen.mark == mark).unwrap_or_default();
    let Some(reply) = download(api, &address, &seen.validators).await? else { return Ok(Rest::unchanged(seen)) };
    let (validators, content) = (Validators::of(&reply), digest(&reply.body));
    if content == seen.content {
        return Ok(Rest::unchanged(Seen { validators, ..seen }));
    }
    let read = move |file: &File, calendar: String| {
        // Google names a person's main calendar by their address.
        let own_addresses = calendar.contains('@').then(|| calendar.clone()).into_iter().collect();
        (file.occurrences(&View { calendar, own_addresses, ..view }), file.is_whole, file.has_events())
    };
    let (mut events, is_whole, has_events) = read_feed(reply, address, read).await?;
    let mut stored = HashMap::new();
    request.stored.each(Some(FINGERPRINT), &mut |id, print| {
        stored.insert(id.to_owned(), print.unwrap_or_default().to_owned());
    })?;
    let gap = match (is_whole, has_events || stored.is_empty()) {
        (false, _) => Some("the feed is cut short"),
        (_, false) => Some("the feed has no events any more"),
        _ => None,
    };
    let notes = std::mem::take(&mut events.notes);
    let steps = compare(events, stored, gap.is_none(), request.is_thorough);
    let seen = Seen { validators, mark, content, notes: notes.iter().take(MOST_NOTES).cloned().collect() };
    Ok(Rest { page: Value::Null, steps, notes, gap, seen })
}

/// `stored` has a fingerprint for each id. An event with a new UID and the same content stays as it is.
fn compare(events: Events, stored: HashMap<String, String>, is_whole: bool, is_thorough: bool) -> VecDeque<Step> {
    let ids: HashSet<&str> = events.occurrences.iter().map(|occurrence| occurrence.id.as_str()).collect();
    let mut unclaimed = HashMap::<&str, Vec<&str>>::new();
    for (id, print) in stored.iter().filter(|(id, _)| !ids.contains(id.as_str())) {
        unclaimed.entry(print).or_default().push(id);
    }
    let mut steps = VecDeque::new();
    for occurrence in events.occurrences {
        let print = occurrence.fingerprint();
        let kept = match stored.get(&occurrence.id) {
            // A series' exceptions may be in the part that was cut off.
            Some(_) if !is_whole && event_key(&occurrence.id) != occurrence.id => Some(occurrence.id.clone()),
            Some(before) => (*before == print && !is_thorough).then(|| occurrence.id.clone()),
            None => unclaimed.get_mut(print.as_str()).and_then(Vec::pop).map(str::to_owned),
        };
        steps.push_back(kept.map_or(Step::Store(occurrence), Step::Keep));
    }
    let left = unclaimed.into_values().flatten().filter(|_| is_whole);
    steps.extend(
        left.map(
            |id| if events.broken.contains(event_key(id)) { Step::Keep(id.into()) } else { Step::Remove(id.into()) },
        ),
    );
    steps
}
