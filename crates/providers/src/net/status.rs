//! What a reply's status means, in words for the user.

use super::http::Reply;
use crate::json::Fields;
use crate::{FaultKind, ProviderError};

/// A fault that quotes the reason in the places where most APIs put it.
pub(crate) fn refusal(kind: FaultKind, reply: &Reply, advice: &str) -> ProviderError {
    const REASONS: [&str; 8] = [
        "/error/message",
        "/message",
        "/errors/0/message",
        "/errorMessages/0",
        "/error_description",
        "/err",
        "/detail",
        "/error",
    ];
    let reason =
        REASONS.iter().find_map(|pointer| reply.json.text(pointer)).map(|words| format!(": {}", reply.quote(&words)));
    let message = format!("{} answered {}{}. {advice}", reply.sender, reply.status, reason.unwrap_or_default());
    ProviderError { wait: reply.retry_after(), ..ProviderError::new(kind, message) }
}

/// For an API that refuses a token by a signal of its own.
pub(crate) fn token_refused(reply: &Reply) -> ProviderError {
    let is_unexplained = reply.is_html();
    let advice = match is_unexplained {
        true => "That is a web page, so a gateway may be at fault, and not the token.",
        false => "It does not accept the token. Reconnect the account.",
    };
    ProviderError { is_unexplained, ..refusal(FaultKind::Unauthorized, reply, advice) }
}

/// What a status means where the provider has no signal of its own.
pub(crate) fn judge_by_status(reply: &Reply) -> Option<ProviderError> {
    let (kind, advice) = match reply.status {
        204 | 304 => return None,
        200..300 if reply.json.is_null() => {
            (FaultKind::NoAnswer, "The reply is not JSON; a Wi-Fi login page may be in the way.")
        }
        200..300 => return None,
        429 => return Some(ProviderError::throttled(reply.retry_after())),
        403 if reply.retry_after().is_some() => return Some(ProviderError::throttled(reply.retry_after())),
        401 => return Some(token_refused(reply)),
        403 => (FaultKind::NoAccess, "Check the account's permissions."),
        404 => (FaultKind::NoAccess, "Check the provider's address, and the account's permissions."),
        407 | 408 | 425 | 500.. => (FaultKind::NoAnswer, "Try again later."),
        _ => (FaultKind::Refused, "`lanyard logs` shows the request."),
    };
    Some(refusal(kind, reply, advice))
}
