//! What a server's NO means. Few give a code, so their words count too.

use crate::{FaultKind, ProviderError};

const BUSY: [&str; 9] = [
    "[limit]",
    "[throttled]",
    "[overquota]",
    "too many",
    "maximum number",
    "connection limit",
    "rate limit",
    "is throttled",
    "bandwidth",
];
const PASSING: [&str; 8] =
    ["[unavailable]", "[inuse]", "[serverbug]", "temporar", "try again", "try later", "unavailable", "system error"];
/// Microsoft's, for a login that it has accepted and cannot serve.
const NOT_CONNECTED: &str = "authenticated but not connected";
const LIKELY_CAUSES: &str = "Check that the user name is this mailbox's address, that IMAP is switched on for it, \
    and for a browser sign-in that the scopes include IMAP.";

fn says(words: &str, phrases: &[&str]) -> bool {
    let words = words.to_lowercase();
    phrases.iter().any(|phrase| words.contains(phrase))
}

/// A refusal that says nothing about what was asked for. `words` are safe to show.
fn of_any_command(host: &str, words: &str) -> Option<ProviderError> {
    let (kind, advice) = match () {
        _ if says(words, &[NOT_CONNECTED]) => (FaultKind::NoAnswer, LIKELY_CAUSES),
        _ if says(words, &BUSY) => (FaultKind::Throttled, "Lanyard waits, and tries again."),
        _ if says(words, &PASSING) => (FaultKind::NoAnswer, "Try again later."),
        _ => return None,
    };
    Some(ProviderError::new(kind, format!("{host} answered: {words}. {advice}")))
}

pub(super) fn of_greeting(host: &str, words: &str) -> ProviderError {
    let unknown = || ProviderError::no_answer(format!("{host} turned the connection away: {words}. Try again later."));
    of_any_command(host, words).unwrap_or_else(unknown)
}

pub(super) fn of_login(host: &str, words: &str, is_password: bool) -> ProviderError {
    // "Invalid password, please try again" is no invitation to do so.
    let blames_login = says(words, &["[authenticationfailed]", "invalid", "incorrect", "wrong"]);
    let passing = of_any_command(host, words).filter(|fault| !blames_login || fault.kind == FaultKind::Throttled);
    // Dovecot calls a token that it cannot look up a passing failure.
    let passing = passing.map(|fault| ProviderError { is_unexplained: fault.kind == FaultKind::NoAnswer, ..fault });
    passing.unwrap_or_else(|| {
        let message = match is_password {
            true => format!(
                "{host} did not accept the user name and password: {words}. With two-step sign-in, it takes an app \
                 password. Reconnect the account."
            ),
            false => format!("{host} did not accept the token: {words}. {LIKELY_CAUSES} Reconnect the account."),
        };
        ProviderError::new(FaultKind::Unauthorized, message)
    })
}

/// For a server that hangs up on a login. It may only be shutting down.
pub(super) fn of_farewell(host: &str, words: &str, is_password: bool) -> ProviderError {
    match says(words, &["auth", "login", "password", "credentials"]) {
        true => of_login(host, words, is_password),
        false => of_greeting(host, words),
    }
}

/// For a command after the login. `kind` is what a plain refusal of it means.
pub(super) fn of_command(host: &str, words: &str, kind: FaultKind) -> ProviderError {
    if says(words, &["accesstokenexpired", "[expired]", "session invalidated"]) {
        return ProviderError::new(FaultKind::Interrupted, format!("{host} ended the session: {words}."));
    }
    let plain = || ProviderError::new(kind, format!("{host} refused: {words}. Lanyard tries again later."));
    of_any_command(host, words).unwrap_or_else(plain)
}

/// For an inbox that cannot be opened.
pub(super) fn opens_nothing(fault: ProviderError) -> ProviderError {
    match fault.kind {
        FaultKind::NoAccess => {
            let cause = fault.message.trim_end_matches(" Lanyard tries again later.");
            ProviderError::no_answer(format!("The login works, but the inbox does not open. {cause} {LIKELY_CAUSES}"))
        }
        _ => fault,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_blamed_only_when_nothing_else_explains_the_refusal() {
        let kind = |words| of_login("h", words, true).kind;
        for words in [
            "[ALERT] Too many simultaneous connections. (Failure)",
            "[UNAVAILABLE] Maximum number of connections from user+IP exceeded (mail_max_userip_connections=10)",
            "[AUTHENTICATIONFAILED] Too many login attempts",
        ] {
            assert_eq!(kind(words), FaultKind::Throttled, "{words}");
        }
        for words in ["[UNAVAILABLE] Temporary authentication failure", "User is authenticated but not connected"] {
            assert_eq!(kind(words), FaultKind::NoAnswer, "{words}");
        }
        for words in ["LOGIN failed", "[AUTHENTICATIONFAILED] Invalid credentials", "Wrong password, please try again"]
        {
            assert_eq!(kind(words), FaultKind::Unauthorized, "{words}");
        }
    }
}
