//! Google Calendar: calendars, and the occurrences of their events.

mod calendars;
pub(crate) mod errors;
mod webhook;

use calendars::{LIST_WITNESSES, PRIMARY, calendars, events_of, name_of};
use lanyard_protocol::record::NewItem;

use crate::connectors::calendar::{Attendee, without_tags};
use crate::connectors::prelude::*;

const CALENDARS: &str = "calendars";

pub(crate) struct Google;

#[async_trait]
impl Connector for Google {
    fn judge(&self, reply: &Reply) -> Option<ProviderError> {
        errors::judge(reply)
    }

    async fn collections(&self, api: &Api<'_>) -> Outcome<Vec<Collection>> {
        let Some(calendars) = api.unless_unread("calendars", calendars(api).await)? else {
            return Ok(events_of(&json!({"id": PRIMARY, "primary": true})).into_iter().collect());
        };
        let mut collections: Vec<Collection> = calendars.iter().filter_map(events_of).collect();
        let is_chosen = |calendar: &Value| events_of(calendar).is_none_or(|events| api.syncs(&events));
        collections.push(Collection::relisted(CALENDARS).with(calendars.into_iter().filter(is_chosen).collect()));
        Ok(collections)
    }

    async fn fetch(&self, api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
        if request.collection.name == CALENDARS {
            return Ok(request.read_detail(read_calendar));
        }
        let call =
            api.get(&format!("/calendars/{}/events?singleEvents=true&maxResults=500", request.collection.id_in_path()));
        let (start, end) = request.window();
        let call = match request.cursor.and_then(Value::as_str) {
            Some(token) => call.query("syncToken", token),
            None => call.query("timeMin", start).query("timeMax", end),
        };
        let mut reply = call.query_if("pageToken", request.page_text()).send().await?.json;
        let cursor = reply.text("/nextSyncToken").map_or(Cursor::None, |token| Cursor::Token(token.into()));
        let next = Next::by_token(reply.text("/nextPageToken"), cursor);
        Ok(Page::read(reply.take_list_or_none("/items", &LIST_WITNESSES)?, "/id", next, |event| {
            read_event(event, request)
        }))
    }

    fn webhooks(&self) -> Option<&'static dyn Scheme> {
        Some(&webhook::Channels)
    }
}

fn read_calendar(calendar: &Value) -> Result<Reading, String> {
    let item = NewItem {
        kind: "calendar",
        title: name_of(calendar).ok_or("it has no name")?,
        text: words([calendar.text("/description")]),
        fields: fields(
            json!({"primary": calendar["primary"], "timeZone": calendar["timeZone"], "access": calendar["accessRole"]}),
        ),
        ..NewItem::default()
    };
    Ok(item.into())
}

fn read_event(event: &Value, request: &PageRequest<'_>) -> Result<Reading, String> {
    // A working location is a daily "Home" or "Office", and nothing to attend.
    if event["status"] == "cancelled" || event["eventType"] == "workingLocation" {
        return Ok(Reading::Gone);
    }
    let moment = |side: &str| event[side].moment("/dateTime").or_else(|| event[side].moment("/date"));
    let attendees: Vec<Attendee> = event
        .each("/attendees")
        .map(|person| {
            Attendee::new(
                person.text("/email"),
                person.text("/displayName"),
                person.text("/responseStatus"),
                person["resource"] == true,
            )
        })
        .collect();
    let is_declined =
        event.each("/attendees").any(|person| person["self"] == true && person["responseStatus"] == "declined");
    let about = [event.text("/location"), event.text("/description").map(|html| without_tags(&html))];
    Ok(request.if_in_window(NewItem {
        kind: "event",
        title: event.text("/summary").unwrap_or_else(|| "(No title)".into()),
        url: event.text("/htmlLink"),
        state: if is_declined { Some("declined".into()) } else { event.text("/status") },
        author: event.text("/organizer/displayName").or_else(|| event.text("/organizer/email")),
        container: request.collection.detail.text("/name"),
        created_at: event.time("/created"),
        updated_at: event.time("/updated"),
        starts: Some(moment("start").ok_or("it has no start")?),
        ends: moment("end"),
        done: is_declined,
        text: words(attendees.iter().flat_map(Attendee::words).chain(about)),
        fields: fields(json!({
            "attendees": attendees,
            "location": event.text("/location"),
            "meetingUrl": event.text("/hangoutLink"),
            "seriesId": event.text("/recurringEventId"),
            "free": (event["transparency"] == "transparent").then_some(true),
            "iCalUid": event.text("/iCalUID"),
        })),
        ..NewItem::default()
    }))
}
