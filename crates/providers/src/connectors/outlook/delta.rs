//! Following Microsoft Graph's delta queries.

use crate::connectors::prelude::*;

/// Without the second, an id changes when its item moves.
const PREFERENCES: &str = r#"odata.maxpagesize=100, IdType="ImmutableId""#;

pub(super) fn get<'a>(api: &'a Api<'_>, target: &str) -> Call<'a> {
    api.get(target).header("Prefer", PREFERENCES)
}

/// What follows a page of a delta query. `position` makes a page or a cursor of a link.
pub(super) fn next_of(api: &Api<'_>, reply: &Value, position: impl Fn(String) -> Value) -> Next {
    match (reply.text("/@odata.nextLink"), reply.text("/@odata.deltaLink")) {
        (Some(link), _) if api.may_follow(&link) => Next::Page(position(link)),
        (None, Some(link)) if api.may_follow(&link) => Next::Done(Cursor::Token(position(link))),
        (None, Some(_)) => Next::Done(Cursor::None),
        (None, None) => Next::Incomplete("Microsoft did not say whether more follows".into()),
        (foreign, _) => Next::by_link(api, foreign, Cursor::None),
    }
}

/// A stored link is of no use once the API's address has changed.
pub(super) fn resume<'a>(api: &'a Api<'_>, link: &str) -> Outcome<Call<'a>> {
    let moved = || ProviderError::new(FaultKind::CursorExpired, "The API's address has changed since the last sync.");
    api.may_follow(link).then(|| get(api, link)).ok_or_else(moved)
}

pub(super) fn is_removed(entry: &Value) -> bool {
    entry.get("@removed").is_some()
}

/// An update may hold only what changed. Where it lacks one of `needed`, the whole item is fetched.
pub(super) async fn complete(
    api: &Api<'_>,
    entry: &mut Value,
    needed: &[&str],
    address: impl Fn(&str) -> String,
) -> Outcome<()> {
    let is_partial = !is_removed(entry) && needed.iter().any(|name| entry.get(name).is_none());
    if let Some(id) = entry.text("/id").filter(|_| is_partial) {
        match get(api, &address(&path_segment(&id))).json_if_found().await? {
            Some(whole) => *entry = whole,
            None => entry["@removed"] = true.into(),
        }
    }
    Ok(())
}
