//! The errors of Google's APIs, where a 403 has several meanings.

use crate::connectors::prelude::*;

pub(crate) fn judge(reply: &Reply) -> Option<ProviderError> {
    let error = reply.json.get("error").filter(|_| !reply.is_success())?;
    let reasons: Vec<String> =
        error.each("/errors").chain(error.each("/details")).filter_map(|entry| entry.text("/reason")).collect();
    let names = |wanted: &[&str]| reasons.iter().any(|reason| wanted.contains(&reason.as_str()));

    let limits =
        ["rateLimitExceeded", "userRateLimitExceeded", "dailyLimitExceeded", "quotaExceeded", "RATE_LIMIT_EXCEEDED"];
    if reply.status == 429 || names(&limits) {
        // Gmail states its wait only in words.
        let stated = error.text("/message").and_then(|message| {
            message.split_once("Retry after ")?.1.split_whitespace().next()?.trim_end_matches('.').parse().ok()
        });
        return Some(ProviderError::throttled(reply.retry_after().or(stated.map(|moment| reply.wait_until(moment)))));
    }
    let (kind, advice) = if names(&["accessNotConfigured", "SERVICE_DISABLED"]) {
        (FaultKind::Setup, "Enable the API in your Google Cloud project, under APIs & Services, Library.")
    } else if names(&["insufficientPermissions", "ACCESS_TOKEN_SCOPE_INSUFFICIENT"]) {
        (FaultKind::NoAccess, "Reconnect the account, and tick every box on Google's consent page.")
    } else if reply.status == 410 {
        (FaultKind::CursorExpired, "Lanyard lists everything again.")
    } else {
        return None;
    };
    Some(refusal(kind, reply, advice))
}
