//! Each provider's own signals: what they mean for the account, and how long they make us wait.

use std::time::Duration;

use serde_json::{Value, json};

use crate::FaultKind::{self, *};
use crate::connectors::find;
use crate::net::Reply;

/// 1,800,000,000 seconds after 1970.
const NOW: (&str, &str) = ("date", "Fri, 15 Jan 2027 08:00:00 GMT");

fn judged(
    provider: &str,
    status: u16,
    headers: &[(&'static str, &str)],
    body: Value,
) -> Option<(FaultKind, Option<Duration>)> {
    let reply = Reply::of(status, &[headers, &[NOW]].concat(), body.to_string().as_bytes());
    find(provider).unwrap().connector.judge(&reply).map(|fault| (fault.kind, fault.wait))
}

#[test]
fn a_rate_limit_is_waited_out_as_each_provider_states_it() {
    let google = json!({"error": {"message": "Retry after 2027-01-15T08:00:30.000Z", "errors": [{"reason": "userRateLimitExceeded"}]}});
    let cost = json!({"requestedQueryCost": 400, "throttleStatus": {"currentlyAvailable": 100, "restoreRate": 100}});
    let linear_budgets = [
        ("x-ratelimit-requests-remaining", "9"),
        ("x-ratelimit-requests-reset", "1800000005000"),
        ("x-ratelimit-complexity-remaining", "0"),
        ("x-ratelimit-complexity-reset", "1800000090000"),
    ];
    for (provider, status, headers, body, seconds) in [
        ("gmail", 403, &[][..], google, 30.0),
        ("linear", 400, &linear_budgets, json!({"errors": [{"extensions": {"code": "RATELIMITED"}}]}), 90.0),
        ("jira", 429, &[("x-ratelimit-reset", "2027-01-15T09:00Z")], json!({}), 3600.0),
        ("clickup", 429, &[("x-ratelimit-reset", "1800000020")], json!({}), 20.0),
        ("notion", 529, &[("retry-after", "7")], json!({}), 7.0),
        ("discord", 429, &[("retry-after", "2")], json!({"retry_after": 1.5}), 1.5),
        ("linkedin", 429, &[], json!({}), 16.0 * 3600.0),
        (
            "shopify",
            200,
            &[],
            json!({"errors": [{"extensions": {"code": "THROTTLED"}}], "extensions": {"cost": cost}}),
            3.0,
        ),
        ("bamboohr", 503, &[("retry-after", "9")], Value::Null, 9.0),
        ("finch", 429, &[], json!({}), 60.0),
    ] {
        let expected = Some((Throttled, Some(Duration::from_secs_f64(seconds))));
        assert_eq!(judged(provider, status, headers, body), expected, "{provider}");
    }
}

#[test]
fn a_refusal_is_told_from_a_dead_token() {
    for (provider, status, body, kind) in [
        ("google", 403, json!({"error": {"errors": [{"reason": "accessNotConfigured"}]}}), Setup),
        ("outlook", 404, json!({"error": {"code": "MailboxNotEnabledForRESTAPI"}}), Setup),
        ("outlook", 400, json!({"error": {"code": "SyncStateNotFound"}}), CursorExpired),
        ("jira", 401, json!({"message": "Unauthorized; scope does not match"}), Setup),
        ("asana", 402, json!({}), NoAccess),
        ("clickup", 401, json!({"ECODE": "OAUTH_027"}), NoAccess),
        ("clickup", 401, json!({"ECODE": "OAUTH_025"}), Unauthorized),
        ("slack", 200, json!({"ok": false, "error": "missing_scope"}), NoAccess),
        ("slack", 200, json!({"ok": false, "error": "token_revoked"}), Unauthorized),
        ("linear", 200, json!({"data": {}, "errors": [{"message": "half an answer"}]}), Refused),
        ("shopify", 402, json!({}), Setup),
        ("finch", 202, json!({}), NoAnswer),
        ("finch", 401, json!({"name": "invalid_client_error"}), Setup),
        ("finch", 401, json!({"name": "authentication_error", "finch_code": "reauthenticate_user"}), Rejected),
    ] {
        assert_eq!(judged(provider, status, &[], body.clone()), Some((kind, None)), "{provider}: {body}");
    }
}

#[test]
fn github_says_when_a_token_runs_out() {
    let expiry = |stated| {
        let reply = Reply::of(200, &[NOW, ("github-authentication-token-expiration", stated)], b"{}");
        find("github").unwrap().connector.token_expiry(&reply).map(|moment| moment.to_string())
    };
    assert_eq!(expiry("2027-03-01 12:00:00 UTC").unwrap(), "2027-03-01T12:00:00Z");
    assert_eq!(expiry("2027-03-01 12:00:00 -0600").unwrap(), "2027-03-01T18:00:00Z");
    assert_eq!(expiry("2027-01-15 08:00:00 UTC"), None);
}
