//! Calendars, and the occurrences of their events.

use std::collections::{BTreeSet, HashMap};

use jiff::SignedDuration;
use jiff::civil::DateTime;
use lanyard_protocol::Moment;
use lanyard_protocol::record::NewItem;
use serde::Deserialize;

use super::delta::{FAILED, complete, get, is_removed, next_of, page_of, resume, whole_list};
use crate::connectors::calendar::{Attendee, WINDOW_MOVES_EVERY};
use crate::connectors::prelude::*;

const CALENDARS: &str = "calendars";
const DEFAULT: &str = "events/default";

/// A page or a cursor.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Position {
    link: Option<String>,
    /// The series that have occurrences stored.
    series: BTreeSet<String>,
    /// The ids on the last page that had any.
    previous: BTreeSet<String>,
    /// The calendar is listed without delta.
    plain: bool,
}

pub(super) async fn collections(api: &Api<'_>) -> Outcome<Vec<Collection>> {
    let calendars = match whole_list(api, "/me/calendars?$select=id,name,isDefaultCalendar,owner".into()).await {
        Err(fault) if fault.is_local() && fault.kind != FaultKind::Interrupted => {
            api.note_unread("calendars", &fault);
            let default = Collection::reported(DEFAULT, WINDOW_MOVES_EVERY);
            return Ok(Some(default).filter(|_| fault.kind == FaultKind::NoAccess).into_iter().collect());
        }
        listed => listed?,
    };
    let (mut chosen, mut collections) = (Vec::new(), Vec::new());
    for calendar in calendars {
        let Some(id) = calendar.text("/id") else { continue };
        let name = if calendar["isDefaultCalendar"] == true { DEFAULT.to_owned() } else { format!("events/{id}") };
        let collection = Collection::reported(name, WINDOW_MOVES_EVERY).with(calendar);
        chosen.extend(api.syncs(&collection).then(|| collection.detail.clone()));
        collections.push(collection);
    }
    Ok([Collection::relisted(CALENDARS).with(chosen.into())].into_iter().chain(collections).collect())
}

pub(super) async fn fetch(api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
    let collection = request.collection;
    if collection.name == CALENDARS {
        return Ok(request.read_detail(read_calendar));
    }
    let loops = format!("delta loops in {}", collection.name);
    let stored = request.page.or(request.cursor).and_then(|stored| Position::deserialize(stored).ok());
    let Position { link, mut series, previous, plain } =
        stored.unwrap_or_else(|| Position { plain: api.recall(&loops).is_some(), ..Position::default() });
    let call = match link {
        Some(link) => resume(api, &link)?,
        None => {
            let calendar = if collection.name == DEFAULT {
                String::new()
            } else {
                format!("/calendars/{}", collection.id_in_path())
            };
            let (start, end) = request.window();
            let call = get(api, &format!("/me{calendar}/calendarView{}", if plain { "?$top=500" } else { "/delta" }));
            call.query("startDateTime", start).query("endDateTime", end)
        }
    };
    let mut reply = call.send().await?.json;
    let mut events = reply.take_list("/value")?;

    // With a series that is longer than a page, delta can repeat one page for ever, each time under a new link.
    let ids: BTreeSet<String> = events.iter().filter_map(|event| event.text("/id")).collect();
    let is_looping = !plain && !ids.is_empty() && ids.is_subset(&previous) && reply.text("/@odata.nextLink").is_some();
    if is_looping {
        api.remember(&loops, String::new());
    }
    // Occurrences that leave a series, or go with it, are not always reported.
    if request.cursor.is_some() && (is_looping || !ids.is_disjoint(&series)) {
        return Err(ProviderError::new(FaultKind::CursorExpired, "A recurring event has changed."));
    }
    fill_in(api, &mut events).await?;
    series.extend(events.iter().filter_map(|event| event.text("/seriesMasterId")));
    let previous =
        reply.text("/@odata.nextLink").map(|_| if ids.is_empty() { previous } else { ids }).unwrap_or_default();
    let next = match Next::by_link(api, reply.text("/@odata.nextLink"), Cursor::None) {
        _ if is_looping => Next::Page(json!({"plain": true})),
        _ if !plain => next_of(api, &reply, |link| json!({"link": link, "series": series, "previous": previous})),
        Next::Page(link) => Next::Page(json!({"link": link, "plain": true})),
        end => end,
    };
    Ok(page_of(events, next, |event| read_event(event, request)))
}

/// An occurrence comes with its times alone, and takes the rest from its series.
async fn fill_in(api: &Api<'_>, events: &mut [Value]) -> Outcome<()> {
    let listed = events.iter().filter(|event| event["type"] == "seriesMaster" && event.get("subject").is_some());
    let mut masters: HashMap<String, Option<Value>> =
        listed.filter_map(|master| Some((master.text("/id")?, Some(master.clone())))).collect();
    for event in events {
        if let Some(id) =
            event.text("/seriesMasterId").filter(|_| event.get("subject").is_none() && event.get("start").is_some())
        {
            if !masters.contains_key(&id) {
                let master = get(api, &format!("/me/events/{}", path_segment(&id))).one_item().await?;
                masters.insert(id.clone(), master.unwrap_or_else(|fault| Some(json!({FAILED: fault.message}))));
            }
            match (masters[&id].as_ref().and_then(Value::as_object), event.as_object_mut()) {
                (Some(master), Some(own)) => {
                    for (name, value) in master.iter().filter(|(name, _)| !["type", "body"].contains(&name.as_str())) {
                        own.entry(name).or_insert_with(|| value.clone());
                    }
                }
                _ => event["@removed"] = true.into(),
            }
        } else {
            complete(api, event, &["subject", "start", "end"], |id| format!("/me/events/{id}")).await?;
        }
    }
    Ok(())
}

fn read_calendar(calendar: &Value) -> Result<Reading, String> {
    let (title, author) = (calendar.required("/name")?, calendar.text("/owner/name"));
    let fields = fields(json!({"primary": calendar["isDefaultCalendar"]}));
    Ok(NewItem { kind: "calendar", title, author, fields, ..NewItem::default() }.into())
}

fn moment_of(side: &Value, is_all_day: bool) -> Option<Moment> {
    let time: DateTime = side["dateTime"].as_str()?.trim_end_matches('Z').parse().ok()?;
    if is_all_day {
        // The nearest midnight, in case it was converted from the zone that it was made in.
        return Some(Moment::Day(time.checked_add(SignedDuration::from_hours(12)).ok()?.date()));
    }
    Some(Moment::At(time.in_tz(side["timeZone"].as_str().unwrap_or("UTC")).ok()?.timestamp()))
}

fn read_event(event: &Value, request: &PageRequest<'_>) -> Result<Reading, String> {
    if is_removed(event) || event["type"] == "seriesMaster" {
        return Ok(Reading::Gone);
    }
    let attendee = |person: &Value| {
        Attendee::new(
            person.text("/emailAddress/address"),
            person.text("/emailAddress/name"),
            person.text("/status/response"),
            person["type"] == "resource",
        )
    };
    let attendees: Vec<Attendee> = event.each("/attendees").map(attendee).collect();
    let state = match (event["isCancelled"].as_bool(), event["responseStatus"]["response"].as_str()) {
        (Some(true), _) => "cancelled",
        (_, Some("declined")) => "declined",
        _ => "confirmed",
    };
    let (place, is_all_day) = (event.text("/location/displayName"), event["isAllDay"] == true);
    Ok(request.if_in_window(NewItem {
        kind: "event",
        title: event.text("/subject").unwrap_or_else(|| "(No title)".into()),
        url: event.text("/webLink"),
        state: Some(state.into()),
        author: event.text("/organizer/emailAddress/name").or_else(|| event.text("/organizer/emailAddress/address")),
        container: request.collection.detail.text("/name"),
        created_at: event.time("/createdDateTime"),
        updated_at: event.time("/lastModifiedDateTime"),
        starts: Some(moment_of(&event["start"], is_all_day).ok_or("its start cannot be read")?),
        ends: moment_of(&event["end"], is_all_day),
        done: state != "confirmed",
        text: words(attendees.iter().flat_map(Attendee::words).chain([place.clone(), event.text("/bodyPreview")])),
        fields: fields(json!({
            "attendees": attendees,
            "organizer": event.text("/organizer/emailAddress/address"),
            "location": place,
            "meetingUrl": event.text("/onlineMeeting/joinUrl"),
            "seriesId": event.text("/seriesMasterId"),
            "free": (event["showAs"] == "free").then_some(true),
            "iCalUid": event.text("/iCalUId"),
        })),
        ..NewItem::default()
    }))
}
