//! Downloading a feed.

use reqwest::Method;
use serde::{Deserialize, Serialize};
use url::Url;

use super::address::{Address, redirected};
use crate::api::Credential;
use crate::connectors::prelude::*;
use crate::net::host_of;

const MOST_REDIRECTS: usize = 8;

/// What lets a server say that nothing has changed.
#[derive(Clone, Default, Deserialize, Serialize)]
pub(super) struct Validators {
    etag: Option<String>,
    modified: Option<String>,
}

impl Validators {
    pub(super) fn of(reply: &Reply) -> Self {
        let header = |name| reply.header(name).filter(|value| value.len() <= 500).map(str::to_owned);
        // A feed can change again within the second that it was sent in.
        let modified = header("last-modified").filter(|time| reply.header("date") != Some(time));
        Self { etag: header("etag"), modified }
    }
}

/// A whole reply with the status 200, or `None` for a feed that has not changed.
pub(super) async fn download(api: &Api<'_>, address: &Address, known: &Validators) -> Outcome<Option<Reply>> {
    let mut plain = None;
    if let Some(url) = &address.plain {
        plain = follow(api, url, address, known).await.ok().filter(|reply| reply.status != 400);
    }
    let reply = match plain {
        Some(reply) => reply,
        None => follow(api, &address.url, address, known).await?,
    };
    let (host, status) = (host_of(&reply.url), reply.status);
    let is_conditional = known.etag.is_some() || known.modified.is_some();
    let fault = |kind, advice: &str| ProviderError::new(kind, format!("{host} answered {status}. {advice}"));
    Err(match status {
        304 if is_conditional => return Ok(None),
        200..300 => return reply.cut_short.clone().map_or(Ok(Some(reply)), Err),
        429 => ProviderError::throttled(reply.retry_after()),
        403 if reply.retry_after().is_some() => ProviderError::throttled(reply.retry_after()),
        403 if reply.is_web_page() => {
            let advice =
                "The calendar's address is wrong or was withdrawn. If it opens in a browser, set the field user_agent.";
            fault(FaultKind::Unauthorized, advice)
        }
        401 | 403 | 404 | 410 => {
            fault(FaultKind::Unauthorized, "The calendar's address is wrong or was withdrawn, so copy it anew.")
        }
        407 | 408 | 425 | 500.. => {
            let advice = "Try again later. If it lasts, the server may answer only browsers: set the field user_agent.";
            ProviderError { wait: reply.retry_after(), ..fault(FaultKind::NoAnswer, advice) }
        }
        _ => fault(FaultKind::Refused, "Check the address. If it opens in a browser, set the field user_agent."),
    })
}

async fn follow(api: &Api<'_>, first: &Url, address: &Address, known: &Validators) -> Outcome<Reply> {
    let mut url = first.clone();
    for _ in 0..=MOST_REDIRECTS {
        let login = address.login.as_ref().filter(|_| url.origin() == first.origin());
        let headers = [
            ("accept", Some("text/calendar, */*;q=0.5")),
            ("user-agent", api.session.values.get("user_agent").and_then(Value::as_str)),
            ("authorization", login.map(|login| login.expose())),
            ("if-none-match", known.etag.as_deref()),
            ("if-modified-since", known.modified.as_deref().filter(|_| known.etag.is_none())),
        ];
        let headers: Vec<_> = headers.into_iter().filter_map(|(name, value)| Some((name, value?))).collect();
        let reply = api.exchange((Method::GET, &url), &headers, None, Credential::Address).await?;
        match reply.redirect() {
            Some(location) => url = redirected(&url, location)?,
            None => return Ok(reply),
        }
    }
    Err(ProviderError::no_answer(format!("{} redirects in a circle. Try again later.", host_of(&url))))
}

/// For a reply that holds no calendar.
pub(super) fn not_a_calendar(reply: &Reply) -> ProviderError {
    let (what, advice) = if reply.body.trim_ascii().is_empty() {
        ("an empty reply", "Try again later.")
    } else if reply.is_html() {
        (
            "a web page",
            "It may be a login page, so check that the address is the calendar's iCal link. If that opens in a browser, set the field user_agent to the browser's User-Agent.",
        )
    } else {
        ("something else", "Check that the address is the calendar's iCal link.")
    };
    ProviderError::no_answer(format!("{} sent {what} instead of a calendar. {advice}", host_of(&reply.url)))
}
