//! What an event says, in the shape that every calendar's items have.

use std::sync::LazyLock;

use jiff::tz::Offset;
use lanyard_protocol::record::NewItem;
use lanyard_protocol::text;
use regex_lite::Regex;

use super::event::Event;
use super::syntax::{Component, Property, unescape};
use super::values::Written;
use crate::connectors::calendar::{Attendee, without_tags};
use crate::connectors::prelude::*;
use crate::net::MASK;

const MOST_ATTENDEES: usize = 500;
const LONGEST_LINK: usize = 2_000;
const LINKS_TO_JOIN: [&str; 4] =
    ["CONFERENCE", "X-GOOGLE-CONFERENCE", "X-MICROSOFT-SKYPETEAMSMEETINGURL", "X-MICROSOFT-ONLINEMEETINGCONFLINK"];
/// Most programs put the link only in the location or the description.
static LINK_IN_TEXT: LazyLock<Regex> = LazyLock::new(|| {
    let places = r"zoom\.us/(j|my|w)|meet\.google\.com|teams\.(microsoft|live)\.com/(l/meetup-join|meet)|webex\.com|meet\.jit\.si|whereby\.com";
    Regex::new(&format!(r#"^https://([a-z0-9-]+\.)*({places})/[^\s<>"]*[^\s<>".,;)]"#)).expect("it is a valid pattern")
});

fn link_in(text: &str) -> Option<String> {
    let mut links =
        text.match_indices("https://").take(50).map(|(at, _)| &text[at..text.floor_char_boundary(at + LONGEST_LINK)]);
    links.find_map(|link| Some(LINK_IN_TEXT.find(link)?.as_str().replace("&amp;", "&")))
}

fn link_of(property: Property) -> Option<String> {
    Some(unescape(property.value))
        .filter(|link| text::is_web_url(link) && link.len() <= LONGEST_LINK && !link.contains(MASK))
}

/// iCloud names people by an id, and gives the address beside it.
fn email_of(person: &Property) -> Option<String> {
    let address = match person.value.split_once(':') {
        Some((scheme, address)) if scheme.eq_ignore_ascii_case("mailto") => Some(address),
        _ => person.parameter("EMAIL").or(Some(person.value)),
    };
    address.filter(|address| address.contains('@') && !address.contains('/')).map(|address| text::excerpt(address, 254))
}

/// With the escapes of RFC 6868.
fn name_of(person: &Property) -> Option<String> {
    let name = unescape(person.parameter("CN")?).replace("^^", "\0").replace("^'", "\"").replace("^n", " ");
    Some(text::excerpt(&name.replace('\0', "^"), 200))
}

fn attendee(person: Property) -> Attendee {
    let is_resource = person.has("CUTYPE", "ROOM") || person.has("CUTYPE", "RESOURCE");
    // Whoever has sent someone else is not coming.
    let response = person.parameter("PARTSTAT").map(|word| word.to_lowercase().replace("delegated", "declined"));
    Attendee::new(email_of(&person), name_of(&person), response, is_resource)
}

fn time_of(component: &Component, name: &'static str) -> Option<jiff::Timestamp> {
    let written = Written::read(component.get(name)?.value)?;
    (if let Written::Fixed(_, offset) = written { offset } else { Offset::UTC }).to_timestamp(written.local()).ok()
}

/// All but its times and ids. `main` is the event that it is an exception to.
pub(super) fn describe(event: &Event, main: Option<&Event>, calendar: &str, own_addresses: &[String]) -> NewItem {
    let component = &event.component;
    let is_own = |person: &Property| {
        let names = [email_of(person), Some(person.value.to_owned())];
        names.iter().flatten().any(|name| own_addresses.iter().any(|own| own.eq_ignore_ascii_case(name)))
    };
    let is_cancelled =
        |event: &Event| ["CANCELLED", "CANCELED"].iter().any(|word| event.component.says("STATUS", word));
    let state = if is_cancelled(event) || main.is_some_and(is_cancelled) {
        "cancelled"
    } else if component.all("ATTENDEE").any(|person| person.has("PARTSTAT", "DECLINED") && is_own(&person)) {
        "declined"
    } else if component.says("STATUS", "TENTATIVE") {
        "tentative"
    } else {
        "confirmed"
    };
    let attendees: Vec<Attendee> = component.all("ATTENDEE").take(MOST_ATTENDEES).map(attendee).collect();
    let (location, organizer) = (component.text("LOCATION"), component.get("ORGANIZER"));
    let description = component.text("DESCRIPTION").or_else(|| component.text("X-ALT-DESC"));
    let url = component.get("URL").and_then(link_of);
    let stated_link = LINKS_TO_JOIN.iter().flat_map(|name| component.all(name)).find_map(link_of);
    let meeting_url =
        stated_link.or_else(|| [&location, &url, &description].into_iter().flatten().find_map(|text| link_in(text)));
    let title = component.text("SUMMARY").or_else(|| main?.component.text("SUMMARY"));
    let about = [location.clone(), description.map(|html| without_tags(&html))];
    NewItem {
        kind: "event",
        title: title.map_or_else(|| "(No title)".into(), |title| text::excerpt(&title, 500)),
        url,
        state: Some(state.into()),
        author: organizer.and_then(|person| name_of(&person).or_else(|| email_of(&person))),
        container: Some(calendar.into()),
        created_at: time_of(component, "CREATED"),
        // DTSTAMP is no stand-in: many feeds set it to the time of the download.
        updated_at: time_of(component, "LAST-MODIFIED"),
        done: matches!(state, "cancelled" | "declined"),
        text: words(about.into_iter().chain(attendees.iter().flat_map(Attendee::words))),
        fields: fields(json!({
            "attendees": attendees,
            "organizer": organizer.as_ref().and_then(email_of),
            "location": location.map(|location| text::excerpt(&location, LONGEST_LINK)),
            "meetingUrl": meeting_url,
            "free": component.says("TRANSP", "TRANSPARENT").then_some(true),
            "floating": event.start.is_floating().then_some(true),
        })),
        ..NewItem::default()
    }
}
