//! Calendars on a CalDAV server (RFC 4791), read-only. It needs only the account's values `url` and `user`.

mod events;
mod homes;
mod listing;
mod server;
mod xml;

use std::collections::HashSet;

use events::Calendar;
use homes::Homes;
use lanyard_protocol::record::NewItem;
use lanyard_protocol::text;
use server::{Server, multistatus};
use xml::{ABOUT_CALENDARS, Resource, plain_path};

use crate::connectors::calendar::WINDOW_MOVES_EVERY;
use crate::connectors::icalendar::digest;
use crate::connectors::prelude::*;

const CALENDARS: &str = "calendars";
const HOMES: &str = "homes";

pub(super) struct CalDav;

#[async_trait]
impl Connector for CalDav {
    async fn own_identity(&self, api: &Api<'_>) -> Outcome<Option<Identity>> {
        let (server, user) = (Server::of(api)?, api.session.value("user")?);
        let homes = server.find_homes().await?;
        // Two calendars that are connected one by one are two accounts.
        let calendar = homes.urls.first().filter(|_| homes.is_one_calendar).map(|url| plain_path(url.path()));
        let host = &server.given[url::Position::BeforeHost..url::Position::AfterPort];
        let id = format!("{} at {host}{}", user.to_lowercase(), calendar.unwrap_or_default());
        Ok(Some(Identity::new(id, Some(user))))
    }

    async fn collections(&self, api: &Api<'_>) -> Outcome<Vec<Collection>> {
        let server = Server::of(api)?;
        if let Some(homes) = api.recall(HOMES).and_then(|homes| serde_json::from_str(&homes).ok()) {
            match collections_in(&server, &homes).await {
                // The calendars may have moved.
                Err(fault) if fault.is_local() && !fault.is_passing() => {}
                listed => return listed,
            }
        }
        let homes = server.find_homes().await?;
        api.remember(HOMES, json!(homes).to_string());
        collections_in(&server, &homes).await
    }

    async fn fetch(&self, api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
        if request.collection.name == CALENDARS {
            return Ok(request.read_detail(read_calendar));
        }
        events::fetch(&Server::of(api)?, request).await
    }
}

fn holds_events(resource: &Resource) -> bool {
    let kinds = resource.entries("supported-calendar-component-set");
    let is_scheduling = resource.is("schedule-inbox") || resource.is("schedule-outbox");
    resource.is("calendar")
        && !is_scheduling
        && (kinds.is_empty() || kinds.iter().any(|kind| kind.eq_ignore_ascii_case("VEVENT")))
}

/// One request for each home, whose reply also tells which calendars have changed.
async fn collections_in(server: &Server<'_>, homes: &Homes) -> Outcome<Vec<Collection>> {
    let (api, mut collections, mut paths) = (server.api, Vec::new(), HashSet::new());
    for (place, home) in homes.urls.iter().enumerate() {
        let depth = if homes.is_one_calendar { "0" } else { "1" };
        let listed = multistatus(&server.propfind(home, depth, ABOUT_CALENDARS).await?);
        // Further homes hold what others have shared.
        let Some(listed) = (if place == 0 { Some(listed?) } else { api.unless_unread("calendars", listed)? }) else {
            continue;
        };
        let is_unread = |resource: &Resource| resource.has_failure && resource.entries("resourcetype").is_empty();
        if listed.resources.is_empty() || listed.resources.iter().any(is_unread) {
            api.note_unread("calendars", &ProviderError::no_answer("The server failed to list some."));
        }
        for resource in listed.resources.iter().filter(|resource| holds_events(resource)) {
            let path = plain_path(resource.url.path());
            let last = text::excerpt(path.rsplit('/').next().unwrap_or_default(), 100);
            let id = if place == 0 && !last.is_empty() { last.clone() } else { format!("{last}-{}", digest(&path)) };
            let (token, tag) = (resource.text("sync-token"), resource.text("getctag"));
            let calendar = Calendar {
                url: server.link(&listed.url, resource.url.as_str())?,
                name: text::excerpt(resource.text("displayname").unwrap_or(&last), 100),
                description: resource.text("calendar-description").map(str::to_owned),
                tag: token.or(tag).map(|_| digest(json!([token, tag]).to_string())),
                has_tokens: token.is_some(),
                own_addresses: homes.own_addresses.clone(),
            };
            let collection = Collection::reported(format!("events/{id}"), WINDOW_MOVES_EVERY).with(json!(calendar));
            collections.extend(paths.insert(path).then_some(collection));
        }
    }
    let entry = |events: &Collection| json!({"id": events.name, "calendar": events.detail});
    let chosen = collections.iter().filter(|events| api.syncs(events)).map(entry).collect();
    collections.push(Collection::relisted(CALENDARS).with(chosen));
    Ok(collections)
}

fn read_calendar(entry: &Value) -> Result<Reading, String> {
    let (title, text) = (entry.required("/calendar/name")?, words([entry.text("/calendar/description")]));
    Ok(NewItem { kind: "calendar", title, text, ..NewItem::default() }.into())
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_iclouds_own_hosts_share_its_password() {
        let manifest: crate::manifest::Manifest = toml::from_str(include_str!("manifest.toml")).unwrap();
        let is_same =
            |one: &str, other: &str| manifest.api.is_same_site(&one.parse().unwrap(), &other.parse().unwrap());
        assert!(is_same("https://caldav.icloud.com/", "https://p42-caldav.icloud.com:443/1/calendars/"));
        assert!(is_same("https://p1-caldav.icloud.com.cn/", "https://p202-caldav.icloud.com.cn/"));
        for other in
            ["http://p1-caldav.icloud.com", "https://p1-caldav.icloud.com.cn", "https://p1-caldav.icloud.com.example"]
        {
            assert!(!is_same("https://caldav.icloud.com/", other), "{other}");
        }
        assert!(!is_same("https://a.example/", "https://p1-caldav.icloud.com/"));
    }
}
