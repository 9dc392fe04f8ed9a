//! From a link to what is behind it. Until that is known, the link is treated as a feed's secret address.

use futures_util::future::join_all;
use hickory_resolver::proto::rr::RecordType;
use lanyard_protocol::{ApiError, ApiResult, Content, Discovery, ServerSource, Way, WayKind, text};
use url::Url;

use super::dns::Answer;
use super::known::KNOWN;
use super::lookups::Lookups;
use super::servers::{
    CalendarServer, calendar_account, explain, feed_way, known_ways, mail_account, password_way, provider_way,
};
use super::typed::Link;
use crate::FaultKind;
use crate::net::{host_of, is_loopback};

/// What follows the address of a Nextcloud in the addresses of its pages.
const NEXTCLOUD_PAGES: [&str; 7] = ["/index.php", "/remote.php", "/apps/", "/login", "/settings/", "/s/", "/f/"];
const PLAIN_FEED: &str =
    "That is a calendar's address, and plain http would show it to the network. Try it with https:// in front.";

pub(super) async fn discover(lookups: &Lookups<'_>, link: &Link) -> ApiResult<Discovery> {
    let host = host_of(&link.url);
    let found = |ways| Discovery { address: host.into(), ways, ..Discovery::default() };
    // The sign-in gets the link as it was typed.
    let feed = || match link.is_upgraded {
        true => Err(ApiError::invalid(PLAIN_FEED)),
        false => Ok(found(vec![feed_way(WayKind::GivenFeed)])),
    };
    if link.is_feed {
        return feed();
    }
    if let Some(provider) = KNOWN.by_web_page(host) {
        let ways = known_ways(provider, None, ServerSource::BuiltIn);
        return Ok(Discovery { provider_name: Some(provider.name.clone()), ..found(ways) });
    }
    if let Some(site) = KNOWN.site(host) {
        return Ok(found(vec![provider_way(&site.provider, &[], site.field(host))]));
    }

    // It fails only to end the other lookups early.
    let page = async {
        match lookups.get_private(link.url.clone()).await {
            Some(reply) if reply.is_success() && is_calendar(&reply.body) => Err(()),
            reply => Ok(reply.map(|reply| reply.status)),
        }
    };
    let servers = async {
        let well_known = async { lookups.dav_server(at(&link.url, "/.well-known/caldav")).await };
        let given = lookups.dav_server(link.url.clone());
        Ok(tokio::join!(find_nextcloud(lookups, &link.url), given, well_known))
    };
    let Ok((status, (nextcloud, given, well_known))) = tokio::try_join!(page, servers) else {
        return feed();
    };
    // A feed that is down just now must not come back as the address of a CalDAV server.
    let given = given.filter(|_| status.is_some_and(|status| status < 500 && status != 429));
    // Of a Nextcloud, any page may have been pasted.
    let calendar = nextcloud.as_ref().map(|base| at(base, &format!("{}remote.php/dav/", base.path())));
    let Some(url) = calendar.or(given).or(well_known) else {
        return match status {
            None => Err(unreachable(lookups, link).await),
            Some(status) => Ok(Discovery { notes: vec![nothing_at(host, status)], ..found(vec![by_hand()]) }),
        };
    };
    let source = if host_of(&url) == host { ServerSource::Given } else { ServerSource::WellKnown };
    let (own, server) = (nextcloud.and_then(|_| nextcloud_way(&url)), explain(host_of(&url), source, host));
    let account = calendar_account(Some((CalendarServer { url, user: None }, server)), link.user.clone());
    Ok(found(own.into_iter().chain([password_way(vec![account])]).collect()))
}

fn at(server: &Url, path: &str) -> Url {
    let mut url = server.clone();
    url.set_path(path);
    url.set_query(None);
    url
}

fn is_calendar(body: &[u8]) -> bool {
    text::decode(body).trim_start().get(..15).is_some_and(|start| start.eq_ignore_ascii_case("BEGIN:VCALENDAR"))
}

/// Its address, with a final slash. It may be in a folder.
async fn find_nextcloud(lookups: &Lookups<'_>, page: &Url) -> Option<Url> {
    let path = page.path();
    let end = NEXTCLOUD_PAGES.iter().filter_map(|start| path.find(start)).min().unwrap_or(path.len());
    let mut folders = vec![path[..end].trim_end_matches('/'), ""];
    folders.dedup();
    let asked = folders.into_iter().map(async |folder| {
        let status = lookups.get_private(at(page, &format!("{folder}/status.php"))).await?.json;
        (status["installed"] == true && status["versionstring"].is_string()).then(|| at(page, &format!("{folder}/")))
    });
    join_all(asked).await.into_iter().flatten().next()
}

/// Nextcloud's own sign-in, for a CalDAV address that is a Nextcloud's.
pub(super) fn nextcloud_way(dav: &Url) -> Option<Way> {
    let (base, _) = dav.as_str().split_once("/remote.php/")?;
    Some(provider_way("nextcloud", &[Content::Calendar], Some(("url".into(), base.into()))))
}

fn by_hand() -> Way {
    password_way(vec![mail_account(None, None), calendar_account(None, None)])
}

fn nothing_at(host: &str, status: u16) -> String {
    let cause = match status {
        400.. => format!("{host} answered {status} for that link, so check that you copied all of it."),
        _ => format!("That link to {host} is not a calendar, a Nextcloud or a site that Lanyard knows."),
    };
    format!("{cause} For mail, try your email address.")
}

/// Tells a mistyped host from a network that is down.
async fn unreachable(lookups: &Lookups<'_>, link: &Link) -> ApiError {
    let host = host_of(&link.url);
    let fault = lookups.trace().faults.first().map(|(_, fault)| fault.clone());
    let Some(fault) = fault else {
        return ApiError::invalid(format!("{host} only redirects, to no usable place. Check the link."));
    };
    let has_name = link.url.domain().is_some() && !is_loopback(&link.url);
    if fault.kind == FaultKind::Offline
        && has_name
        && matches!(lookups.dns(host, RecordType::A).await, Answer::NoSuchName)
    {
        return ApiError::invalid(format!("There is no server called {host}. Check the spelling."));
    }
    fault.into()
}
