//! From the address that the user gave to the places that hold their calendars (RFC 6764, section 6).

use serde::{Deserialize, Serialize};
use url::Url;

use super::server::{Server, multistatus, password_refused};
use super::xml::{ABOUT_CALENDARS, ABOUT_USER, Multistatus, Resource, plain_path};
use crate::connectors::prelude::*;
use crate::net::host_of;

const WELL_KNOWN: &str = "/.well-known/caldav";
const MOST_HOMES: usize = 20;

#[derive(Deserialize, Serialize)]
pub(super) struct Homes {
    pub urls: Vec<Url>,
    /// The address is that of one calendar, which stands in for its home.
    pub is_one_calendar: bool,
    /// By which the user is known among attendees.
    pub own_addresses: Vec<String>,
}

fn is_well_known(url: &Url) -> bool {
    plain_path(url.path()) == WELL_KNOWN
}

/// The resource that was asked about. A proxy may have changed its path.
fn subject(mut found: Multistatus) -> Option<(Url, Resource)> {
    let at = found.resources.iter().position(|resource| resource.is_at(&found.url)).unwrap_or(0);
    (at < found.resources.len()).then(|| (found.url, found.resources.swap_remove(at)))
}

fn addresses_of(principal: &Resource) -> Vec<String> {
    let plain = |address: &String| address.to_lowercase().trim_start_matches("mailto:").to_owned();
    principal.entries("calendar-user-address-set").iter().take(100).map(plain).collect()
}

impl Server<'_> {
    /// Stops at the first refusal of the password, but for one at the well-known address, which iCloud's numbered
    /// hosts give to a right password too.
    pub(super) async fn find_homes(&self) -> Outcome<Homes> {
        let (root, well_known) = (self.link(&self.given, "/")?, self.link(&self.given, WELL_KNOWN)?);
        // Any other address is taken at its word: a calendar that was deleted must not become all of them.
        let (mut places, mut faults) = (vec![self.given.clone()], Vec::new());
        if self.given == root || is_well_known(&self.given) {
            match self.locate(&well_known).await {
                Ok(reply) if !is_well_known(&reply.url) => places = vec![reply.url, root],
                Ok(reply) if reply.status == 404 => places = vec![root],
                Ok(_) => places = vec![root, well_known],
                Err(fault) if fault.is_local() => (places, faults) = (vec![root], vec![fault]),
                Err(fault) => return Err(fault),
            }
            places.dedup();
        }
        for place in places {
            let reply = self.propfind(&place, "0", ABOUT_USER).await?;
            match multistatus(&reply).map(subject) {
                Ok(Some((url, resource))) => match self.homes_from(url, resource).await? {
                    Some(homes) => return Ok(homes),
                    None => continue,
                },
                // A web server forbids PROPFIND with a page, and iCloud a wrong password without one.
                Err(_) if reply.status == 403 && !reply.is_web_page() && reply.retry_after().is_none() => {
                    faults.insert(0, password_refused(&reply));
                }
                Err(fault) if fault.kind == FaultKind::Unauthorized && is_well_known(&reply.url) => faults.push(fault),
                Err(fault) if !fault.is_local() => return Err(fault),
                Err(fault) if reply.status >= 500 && reply.status != 501 => faults.push(fault),
                _ => {}
            }
        }
        let message = format!("{} has no calendars at that address. Look up its CalDAV address.", host_of(&self.given));
        Err(faults.into_iter().next().unwrap_or(ProviderError::new(FaultKind::Refused, message)))
    }

    async fn homes_from(&self, url: Url, resource: Resource) -> Outcome<Option<Homes>> {
        let is_one_calendar = resource.is("calendar");
        let is_principal = resource.is("principal") || !resource.entries("calendar-home-set").is_empty();
        let is_home = !is_one_calendar
            && !resource.is("principal")
            && self.given.path() != "/"
            && self.has_calendars(&url).await?;
        let link =
            resource.entries("current-user-principal").first().filter(|_| is_one_calendar || is_home || !is_principal);
        let asked = async {
            let Some(link) = link else { return Ok(None) };
            multistatus(&self.propfind(&self.link(&url, link)?, "0", ABOUT_USER).await?).map(subject)
        };
        let (at, principal) = match asked.await {
            // The principal would only have added the user's addresses.
            Err(fault) if (is_one_calendar || is_home) && fault.is_local() && !fault.is_passing() => None,
            principal => principal?,
        }
        .unwrap_or((url.clone(), resource));
        let homes = principal.entries("calendar-home-set").iter().take(MOST_HOMES).map(|home| self.link(&at, home));
        let urls = match homes.collect::<Outcome<Vec<Url>>>() {
            _ if is_one_calendar || is_home => vec![url],
            Ok(homes) if homes.is_empty() && self.has_calendars(&at).await? => vec![at],
            homes => homes?,
        };
        let mut own_addresses = addresses_of(&principal);
        own_addresses.push(self.api.session.value("user")?);
        Ok((!urls.is_empty()).then_some(Homes { urls, is_one_calendar, own_addresses }))
    }

    async fn has_calendars(&self, url: &Url) -> Outcome<bool> {
        match multistatus(&self.propfind(url, "1", ABOUT_CALENDARS).await?) {
            Err(fault) if fault.is_local() && !fault.is_passing() => Ok(false),
            listed => Ok(listed?.resources.iter().any(|resource| resource.is("calendar"))),
        }
    }
}
