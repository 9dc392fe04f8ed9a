//! From an iCalendar file to the occurrences in a window, for CalDAV and for feeds.
//!
//! calcard only maps Windows' zone names here. Its expansion ignores a file's own zone rules, loses the zone of a time
//! that the clocks skip, and cannot start at a window.

mod event;
mod expand;
mod item;
mod rule;
mod series;
mod syntax;
#[cfg(test)]
mod tests;
mod values;
mod zones;

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::sync::Arc;

use event::Event;
use expand::Budget;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use lanyard_protocol::record::{Change, NewItem};
use lanyard_protocol::{Moment, text};
use series::{Exceptions, MOST_OF_A_SERIES, Series, Slots};
use sha2::{Digest, Sha256};
use syntax::Component;
pub(super) use syntax::{File, unfold};
use zones::Zones;

use crate::connectors::calendar::Window;
use crate::connectors::prelude::*;

const MOST_OF_A_FILE: usize = 100_000;
const CHANGES_A_PAGE: usize = 500;
/// Of the reasons for skipping events, so many are kept, to be given again while nothing changes.
pub(super) const MOST_NOTES: usize = 20;

/// A short name for a text of any length.
pub(super) fn digest(text: impl AsRef<[u8]>) -> String {
    hex::encode(&Sha256::digest(text)[..8])
}

/// What decides a file's items, besides the file.
#[derive(Clone)]
pub(super) struct View {
    pub calendar: String,
    /// By which the user is known among attendees.
    pub own_addresses: Vec<String>,
    pub zone: TimeZone,
    pub window: Window,
    pub now: Timestamp,
}

impl View {
    pub(super) fn of(request: &PageRequest<'_>, calendar: String, own_addresses: Vec<String>) -> Self {
        Self { calendar, own_addresses, zone: TimeZone::system(), window: request.span(), now: request.started }
    }

    /// It changes when all must be read again, as after travel. The window is left to the daily listing.
    pub(super) fn mark(&self) -> String {
        let offsets =
            [1_767_225_600, 1_782_864_000].map(|at| self.zone.to_offset(Timestamp::constant(at, 0)).seconds());
        digest(json!([self.calendar, self.own_addresses, self.zone.iana_name(), offsets]).to_string())
    }
}

/// What the occurrences of an event share.
struct Shared {
    item: NewItem,
    /// Without the ids and times of change, which some feeds make anew for each download.
    digest: String,
}

pub(super) struct Occurrence {
    /// Its event's key, and for one of a series an underscore and more.
    pub id: String,
    shared: Arc<Shared>,
    starts: Moment,
    ends: Moment,
}

/// The part of an id that all occurrences of an event share.
pub(super) fn event_key(id: &str) -> &str {
    id.split('_').next().unwrap_or(id)
}

impl Occurrence {
    /// The same for equal content.
    pub(super) fn fingerprint(&self) -> String {
        digest(format!("{} {} {}", self.shared.digest, self.starts, self.ends))
    }
}

/// A change that takes little memory until its page is made.
pub(super) enum Step {
    Store(Occurrence),
    Keep(String),
    Remove(String),
}

pub(super) const FINGERPRINT: &str = "fingerprint";

pub(super) fn next_page(steps: &mut VecDeque<Step>) -> Vec<Change> {
    let change = |step| match step {
        Step::Keep(id) => Change::Keep(id),
        Step::Remove(id) => Change::Remove(id),
        Step::Store(occurrence) => {
            let mut item = occurrence.shared.item.clone();
            item.fields.insert(FINGERPRINT.into(), occurrence.fingerprint().into());
            let Occurrence { id: external_id, starts, ends, .. } = occurrence;
            Change::Upsert(Box::new(NewItem { external_id, starts: Some(starts), ends: Some(ends), ..item }))
        }
    };
    steps.drain(..steps.len().min(CHANGES_A_PAGE)).map(change).collect()
}

#[derive(Default)]
pub(super) struct Events {
    pub occurrences: Vec<Occurrence>,
    /// The keys of those that could not be read. What is stored of them stays.
    pub broken: HashSet<String>,
    pub notes: Vec<String>,
}

struct Reader<'a> {
    view: &'a View,
    zones: Zones<'a>,
    budget: Budget,
    events: Events,
    /// The ids that were given out, and each event's key with the fingerprints of its occurrences.
    ids: HashSet<String>,
}

/// A large file takes seconds, so it is not read on a thread that serves requests.
pub(super) async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Outcome<T> {
    let done = tokio::task::spawn_blocking(work).await;
    done.map_err(|_| ProviderError::no_answer("Lanyard failed while it read the calendar. Please report this."))
}

impl File<'_> {
    pub(super) fn occurrences(&self, view: &View) -> Events {
        let mut by_uid = BTreeMap::<String, Vec<&str>>::new();
        for text in &self.events {
            let component = Component::read(text);
            let likeness = || ["SUMMARY", "DTSTART", "LOCATION"].map(|name| component.text(name).unwrap_or_default());
            by_uid
                .entry(digest(component.text("UID").unwrap_or_else(|| likeness().join("\n"))))
                .or_default()
                .push(text);
        }
        let zones = Zones::of(self, &view.zone, view.window.end);
        let mut reader = Reader { view, zones, budget: Budget::new(), events: Events::default(), ids: HashSet::new() };
        for (key, texts) in by_uid {
            if reader.events.occurrences.len() < MOST_OF_A_FILE {
                reader.read_event(&key, &texts);
            } else {
                reader.events.broken.insert(key);
            }
        }
        let Reader { mut events, zones, .. } = reader;
        if events.occurrences.len() >= MOST_OF_A_FILE {
            events
                .notes
                .insert(0, format!("it has more than {MOST_OF_A_FILE} occurrences, so some events were skipped"));
        }
        let unknown = |name| format!("the time zone {name} is not known, so its times are taken as local ones");
        events.notes.extend(zones.unknown.iter().map(unknown));
        events
    }
}

fn called(component: &Component) -> String {
    let name = component.text("SUMMARY").or_else(|| component.text("UID"));
    name.map_or_else(|| "an event".into(), |name| format!("the event \"{}\"", text::excerpt(&name, 60)))
}

impl Reader<'_> {
    fn skip(&mut self, key: &str, name: &str, reason: &str) {
        self.events.notes.push(format!("{name} was skipped: {reason}"));
        self.events.broken.insert(key.to_owned());
    }

    /// `texts` are the components that share a UID.
    fn read_event(&mut self, key: &str, texts: &[&str]) {
        let components = texts.iter().map(|text| Component::read(text));
        let (plain, changed): (Vec<_>, Vec<_>) = components.partition(|event| event.get("RECURRENCE-ID").is_none());
        let mut mains: Vec<Event> = plain.into_iter().filter_map(|event| self.read_one(key, event, None)).collect();
        // Careless feeds give one UID to many events, so only an older version is dropped.
        let newest = mains.iter().map(|event| event.sequence).max();
        mains.retain(|event| Some(event.sequence) == newest);
        mains.sort_by_key(|event| !event.repeats());
        let mut exceptions = Exceptions::new();
        for component in changed {
            let Some(event) = self.read_one(key, component, mains.first()) else { continue };
            let place = event.replaces.as_ref().unwrap_or(&event.start).instant();
            if exceptions.get(&place).is_none_or(|other| other.sequence <= event.sequence) {
                exceptions.insert(place, event);
            }
        }
        self.add_series(key, mains.first(), &exceptions);
        mains.iter().skip(1).for_each(|main| self.add_series(key, Some(main), &Exceptions::new()));
    }

    fn read_one<'a>(&mut self, key: &str, component: Component<'a>, main: Option<&Event>) -> Option<Event<'a>> {
        let name = called(&component);
        let event = Event::read(component, main.map(|main| &main.start), &mut self.zones);
        event.inspect_err(|reason| self.skip(key, &name, reason)).ok()
    }

    fn add_series(&mut self, key: &str, main: Option<&Event>, exceptions: &Exceptions) {
        let Some(first) = main.or(exceptions.values().next()) else { return };
        let slots = match self.slots(&first.component, main, exceptions) {
            Ok(slots) => slots,
            Err(reason) => return self.skip(key, &called(&first.component), &reason),
        };
        let (is_series, mut described) = (first.repeats() || !exceptions.is_empty(), HashMap::new());
        for slot in slots.into_values().take(MOST_OF_A_FILE - self.events.occurrences.len()) {
            let shared = described.entry(slot.exception).or_insert_with(|| {
                let event = slot.exception.map_or(first, |place| &exceptions[&place]);
                Arc::new(self.describe(event, main, is_series.then_some(key)))
            });
            let id = if is_series { format!("{key}_{}", slot.stamp) } else { key.to_owned() };
            let mut occurrence = Occurrence { id, shared: shared.clone(), starts: slot.starts, ends: slot.ends };
            if self.ids.contains(&occurrence.id) {
                occurrence.id = format!("{key}_{}", occurrence.fingerprint());
            }
            // An event that is in the file twice is stored once.
            if self.ids.insert(format!("{key} {}", occurrence.fingerprint())) && self.ids.insert(occurrence.id.clone())
            {
                self.events.occurrences.push(occurrence);
            }
        }
    }

    fn slots(&mut self, first: &Component, main: Option<&Event>, exceptions: &Exceptions) -> Result<Slots, String> {
        self.budget.begin_series();
        let series = Series::read(main, exceptions, &mut self.zones, &mut self.budget)?;
        let mut slots = series.within(self.view.window, &mut self.budget)?;
        if slots.len() > MOST_OF_A_SERIES {
            let coming = series.within(Window { start: self.view.now, ..self.view.window }, &mut self.budget)?;
            slots = (if coming.is_empty() { slots } else { coming }).into_iter().take(MOST_OF_A_SERIES).collect();
            let name = called(first);
            self.events.notes.push(format!("{name} repeats too often, so at most {MOST_OF_A_SERIES} of it are kept"));
        }
        Ok(slots)
    }

    fn describe(&self, event: &Event, main: Option<&Event>, series: Option<&str>) -> Shared {
        let mut item = item::describe(event, main, &self.view.calendar, &self.view.own_addresses);
        let NewItem { title, url, state, author, container, text, .. } = &item;
        let digest = digest(json!([title, url, state, author, container, text, item.fields]).to_string());
        let uid = event.component.text("UID").map(|uid| text::excerpt(&uid, 500));
        item.fields.extend(fields(json!({"seriesId": series, "iCalUid": uid})));
        Shared { item, digest }
    }
}
