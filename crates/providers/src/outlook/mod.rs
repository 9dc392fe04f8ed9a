//! Outlook, through Microsoft Graph: calendar events and mail headers, each by a delta query.

mod events;
mod mail;
mod webhook;

use async_trait::async_trait;
use serde_json::Value;

use crate::api::{Call, refusal};
use crate::http::Reply;
use crate::json::Fields;
use crate::webhook::Scheme;
use crate::{Api, Collection, Connector, Cursor, Fault, FaultKind, Next, Outcome, Page, PageRequest};

/// Without the second, an id changes when its item moves.
const PREFERENCES: &str = r#"odata.maxpagesize=100, IdType="ImmutableId""#;

pub(crate) struct Outlook;

#[async_trait]
impl Connector for Outlook {
    fn judge(&self, reply: &Reply) -> Option<Fault> {
        let code = reply.json.text("/error/code").unwrap_or_default().to_lowercase();
        let (kind, advice) = match (reply.status, code.as_str()) {
            (410, _) | (400..500, "syncstatenotfound" | "syncstateinvalid" | "resyncrequired") => {
                (FaultKind::CursorExpired, "Lanyard lists everything again.")
            }
            (_, "mailboxnotenabledforrestapi") => {
                (FaultKind::Setup, "The account has no mailbox in Microsoft's cloud. Ask its administrator for one.")
            }
            (503, _) if reply.retry_after().is_some() => return Some(Fault::throttled(reply.retry_after())),
            _ => return None,
        };
        Some(refusal(kind, reply, advice))
    }

    async fn collections(&self, api: &Api<'_>) -> Outcome<Vec<Collection>> {
        Ok(events::collections(api).await?.into_iter().chain(mail::collections()).collect())
    }

    async fn fetch(&self, api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
        if request.collection.name.starts_with(mail::PREFIX) {
            mail::fetch(api, request).await
        } else {
            events::fetch(api, request).await
        }
    }

    fn webhooks(&self) -> Option<&'static dyn Scheme> {
        Some(&webhook::Subscriptions)
    }
}

fn get<'a>(api: &'a Api<'_>, target: &str) -> Call<'a> {
    api.get(target).header("Prefer", PREFERENCES)
}

/// What follows a page of a delta query. `position` makes a page or a cursor of a link.
fn next_of(api: &Api<'_>, reply: &Value, position: impl Fn(String) -> Value) -> Next {
    match (reply.text("/@odata.nextLink"), reply.text("/@odata.deltaLink")) {
        (Some(link), _) if api.may_follow(&link) => Next::Page(position(link)),
        (None, Some(link)) if api.may_follow(&link) => Next::Done(Cursor::Token(position(link))),
        (None, Some(_)) => Next::Done(Cursor::None),
        (None, None) => Next::Incomplete("Microsoft did not say whether more follows".into()),
        (foreign, _) => Next::by_link(api, foreign, Cursor::None),
    }
}

/// A stored link is of no use once the API's address has changed.
fn resume<'a>(api: &'a Api<'_>, link: &str) -> Outcome<Call<'a>> {
    let moved = || Fault::new(FaultKind::CursorExpired, "The API's address has changed since the last sync.");
    api.may_follow(link).then(|| get(api, link)).ok_or_else(moved)
}

fn is_removed(entry: &Value) -> bool {
    entry.get("@removed").is_some()
}

/// An update may hold only what changed. Where it lacks one of `needed`, the whole item is fetched.
async fn complete(api: &Api<'_>, entry: &mut Value, needed: &[&str], address: impl Fn(&str) -> String) -> Outcome<()> {
    let is_partial = !is_removed(entry) && needed.iter().any(|name| entry.get(name).is_none());
    if let Some(id) = entry.text("/id").filter(|_| is_partial) {
        match get(api, &address(&crate::manifest::path_segment(&id))).json_if_found().await? {
            Some(whole) => *entry = whole,
            None => entry["@removed"] = true.into(),
        }
    }
    Ok(())
}
