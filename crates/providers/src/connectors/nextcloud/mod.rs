//! Nextcloud's calendars: CalDAV, at a known place under the address that the user gave.

use std::sync::atomic::Ordering;

use lanyard_protocol::text;
use percent_encoding::percent_decode_str;
use reqwest::Method;
use url::{Position, Url};

use super::caldav::CalDav;
use crate::Session;
use crate::api::Credential;
use crate::connectors::prelude::*;
use crate::net::{host_of, judge_by_status};
use crate::oauth::installation;

const DAV: &str = "remote.php/dav/";
const WHO_AM_I: &str = r#"<propfind xmlns="DAV:"><prop><current-user-principal/></prop></propfind>"#;

pub(super) struct Nextcloud;

#[async_trait]
impl Connector for Nextcloud {
    /// One person may log in by name or by email address, but has one principal.
    async fn own_identity(&self, api: &Api<'_>) -> Outcome<Option<Identity>> {
        let (site, password) = (installation(api.session)?, api.tokens.current().await?);
        let headers = [("depth", "0"), ("content-type", "application/xml; charset=utf-8")];
        let target = (Method::from_bytes(b"PROPFIND").unwrap_or_default(), &dav_address(&site));
        let reply = api.exchange(target, &headers, Some(WHO_AM_I), Credential::Token(&password)).await?;
        let user = principal_in(&text::decode(&reply.body)).filter(|_| reply.is_success());
        let user = user.ok_or_else(|| unidentified(&site, &reply))?;
        let id = format!("{user} at {}", site[Position::BeforeHost..].trim_end_matches('/'));
        Ok(Some(Identity::new(id, Some(user))))
    }

    async fn collections(&self, api: &Api<'_>) -> Outcome<Vec<Collection>> {
        let session = dav_session(api.session)?;
        let dav = lend(api, &session).await;
        let collections = CalDav.collections(&dav).await;
        take_back(api, dav).await;
        collections
    }

    async fn fetch(&self, api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
        let session = dav_session(api.session)?;
        let dav = lend(api, &session).await;
        let page = CalDav.fetch(&dav, request).await;
        take_back(api, dav).await;
        page
    }
}

fn dav_address(site: &Url) -> Url {
    site.join(DAV).unwrap_or_else(|_| site.clone())
}

fn dav_session(session: &Session) -> Outcome<Session> {
    let mut session = session.clone();
    session.values.insert("url".into(), dav_address(&installation(&session)?).as_str().into());
    Ok(session)
}

/// The same sync, in another [`Session`].
async fn lend<'a>(api: &Api<'a>, session: &'a Session) -> Api<'a> {
    let kept = api.kept.lock().await.take().into();
    Api { pacer: api.pacer, kept, ..Api::new(session, api.tokens, api.purpose) }
}

async fn take_back(api: &Api<'_>, lent: Api<'_>) {
    let Api { requests, unread_lists, kept, session: _, tokens: _, purpose: _, pacer: _ } = lent;
    api.requests.fetch_add(requests.into_inner(), Ordering::Relaxed);
    *api.kept.lock().await = kept.into_inner();
    if let (Ok(mut all), Ok(unread)) = (api.unread_lists.lock(), unread_lists.into_inner()) {
        all.extend(unread);
    }
}

/// The user id, which ends the principal's path.
fn principal_in(xml: &str) -> Option<String> {
    // A real answer has a dozen elements.
    let options = roxmltree::ParsingOptions { nodes_limit: 100, ..Default::default() };
    let document = roxmltree::Document::parse_with_options(xml.trim_start(), options).ok()?;
    let principal = document.descendants().find(|node| node.has_tag_name(("DAV:", "current-user-principal")))?;
    let href = principal.first_element_child()?.text()?.trim();
    let id = href.trim_end_matches('/').rsplit('/').next().filter(|id| !id.is_empty())?;
    Some(text::excerpt(&percent_decode_str(id).decode_utf8_lossy(), 200))
}

fn unidentified(site: &Url, reply: &Reply) -> ProviderError {
    match reply.cut_short.clone().or_else(|| judge_by_status(reply)) {
        Some(fault) if fault.kind == FaultKind::Unauthorized => {
            let advice = "With two-factor sign-in, it takes only an app password.";
            let message = format!("{} does not accept the user name and password. {advice}", host_of(site));
            ProviderError::new(fault.kind, message)
        }
        Some(fault) if fault.is_passing() && !reply.is_success() => fault,
        _ => ProviderError::new(
            FaultKind::Refused,
            format!("{site} does not answer as a Nextcloud does (HTTP {}).", reply.status),
        ),
    }
}

#[cfg(test)]
mod tests {
    use crate::connectors::find;
    use crate::manifest::Manifest;

    #[test]
    fn the_address_of_any_usual_page_gives_the_installation() {
        let url = &Manifest::built_in(find("nextcloud").unwrap()).unwrap().fields[0];
        for site in ["cloud.example", "https://login.example:8443", "https://a.example/apps/cloud"] {
            for page in [
                "",
                "/",
                "/?a=b",
                "/index.php/apps/deck",
                "/apps/files/?dir=/",
                "/login?redirect_url=/a",
                "/remote.php/dav",
            ] {
                assert_eq!(url.read("url", &format!("{site}{page}")).unwrap(), site);
            }
        }
    }
}
