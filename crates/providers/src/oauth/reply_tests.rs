use lanyard_protocol::record::Tokens;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::reply::read;
use crate::manifest::{Manifest, OAuth};
use crate::net::Reply;
use crate::{FaultKind, Outcome, connectors};

fn tokens(status: u16, body: &str) -> Outcome<Tokens> {
    read(&Reply::of(status, &[], body.as_bytes()), &OAuth::default()).map(|issued| issued.tokens)
}

fn lifetime(tokens: &Tokens) -> Option<i64> {
    tokens.expires_at.map(|expiry| expiry.as_second() - tokens.issued_at.as_second())
}

#[test]
fn every_plausible_spelling_of_an_hour_is_an_hour() {
    for body in [
        r#"{"access_token":"a","expires_in":3600}"#,
        r#"{"access_token":"a","expires_in":"3600"}"#,
        r#"{"access_token":"a","expires_in":3600.4,"token_type":null,"scope":null,"refresh_token":""}"#,
        r#"{"accessToken":"a","expiresIn":" 3600 "}"#,
        r#"{"Access-Token":"a","expires":3600}"#,
        r#"{"access_token":"a","expires_at":1800003600}"#,
        r#"{"access_token":"a","expires_at":1800003600000}"#,
        r#"{"access_token":"a","expires_in":1800003600}"#,
        r#"{"access_token":"a","expires_at":"2027-01-15T10:00:00+01:00"}"#,
        r#"{"access_token":"a","expires_in":3600,"error":null}"#,
        r#"[{"access_token":"a","expires_in":3600}]"#,
        "\u{feff} {\"access_token\":\"a\",\"expires_in\":3600}\r\n",
        "access_token=a&expires_in=3600&token_type=bearer\n",
    ] {
        let tokens = tokens(200, body).unwrap();
        assert_eq!((tokens.access_token.as_ref().unwrap().expose(), lifetime(&tokens)), ("a", Some(3600)), "{body}");
        assert_eq!((tokens.refresh_token, tokens.scopes), (None, None), "{body}");
    }
}

#[test]
fn an_odd_expiry_never_costs_the_token() {
    for (expiry, expected) in
        [("0", Some(0)), ("-5", Some(0)), ("1e300", None), ("9999999999", None), ("\"soon\"", None), ("{}", None)]
    {
        let tokens = tokens(200, &format!(r#"{{"access_token":"a","expires_in":{expiry}}}"#)).unwrap();
        assert_eq!(lifetime(&tokens), expected, "{expiry}");
    }
}

#[test]
fn a_moment_is_moved_by_the_difference_between_the_clocks() {
    let ten_minutes_behind_us = [("date", "Fri, 15 Jan 2027 07:50:00 GMT")];
    let reply = Reply::of(200, &ten_minutes_behind_us, br#"{"access_token":"a","expires_at":"2027-01-15T07:55:00Z"}"#);
    assert_eq!(lifetime(&read(&reply, &OAuth::default()).unwrap().tokens), Some(300));
}

#[test]
fn scopes_are_split_on_spaces_and_commas_or_listed() {
    for scope in [r#""a b""#, r#""a,b""#, r#""a, b a""#, r#"["a","b"]"#] {
        assert_eq!(
            tokens(200, &format!(r#"{{"access_token":"t","scope":{scope}}}"#)).unwrap().scopes.unwrap(),
            ["a", "b"]
        );
    }
}

#[test]
fn only_an_explicit_rejection_is_one() {
    use FaultKind::{NoAnswer, Rejected, Setup, Throttled};
    for (status, body, expected) in [
        (400, r#"{"error":"invalid_grant"}"#, Rejected),
        (403, r#"{"error":"invalid_grant"}"#, Rejected),
        (200, r#"{"error":"bad_refresh_token"}"#, Rejected),
        (200, "error=bad_refresh_token", Rejected),
        (200, r#"{"ok":false,"error":"invalid_refresh_token"}"#, Rejected),
        (401, r#"{"error":{"code":"INVALID_GRANT"}}"#, Rejected),
        (401, r#"{"error":"invalid_client"}"#, Setup),
        (400, r#"{"error":"invalid_request"}"#, Setup),
        (400, r#"{"error":"temporarily_unavailable"}"#, NoAnswer),
        (400, r#"{"error":"never_heard_of"}"#, NoAnswer),
        (503, r#"{"error":"invalid_grant"}"#, NoAnswer),
        (429, r#"{"error":"invalid_grant"}"#, Throttled),
        (404, r#"{"error":"Not Found"}"#, NoAnswer),
        (401, "", NoAnswer),
        (403, "<html>invalid_grant</html>", NoAnswer),
        (302, "", NoAnswer),
        (200, "<html>Accept the Wi-Fi terms</html>", NoAnswer),
        (200, "{}", NoAnswer),
        (200, r#"{"access_token":"a\r\nb"}"#, NoAnswer),
    ] {
        assert_eq!(tokens(status, body).unwrap_err().kind, expected, "{status} {body}");
    }
}

#[test]
fn a_rotated_refresh_token_is_saved_from_a_useless_reply() {
    for body in [r#"{"refresh_token":"new"}"#, r#"{"refresh_token": "new", "access_token":"cut-of"#] {
        let tokens = tokens(200, body).unwrap();
        assert_eq!((tokens.refresh_token.unwrap().expose(), tokens.access_token), ("new", None));
    }
    assert!(tokens(200, r#"{"access_token":"a","refresh_token":"cut-of"#).is_err());
}

#[test]
fn a_bot_token_is_never_taken_for_the_users() {
    let oauth = OAuth { token_path: Some("authed_user".into()), ..OAuth::default() };
    let token = |body: &str| read(&Reply::of(200, &[], body.as_bytes()), &oauth).ok()?.tokens.access_token;
    assert_eq!(token(r#"{"access_token":"bot","authed_user":{"access_token":"user"}}"#).unwrap().expose(), "user");
    assert_eq!(token(r#"{"access_token":"refreshed","token_type":"user"}"#).unwrap().expose(), "refreshed");
    assert_eq!(token(r#"{"access_token":"bot","token_type":"bot","authed_user":{"id":"U1"}}"#), None);
    assert_eq!(token(r#"{"access_token":"bot","token_type":"bot"}"#), None);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn noise_never_ends_a_login(status in 100..600u16, body: Vec<u8>) {
        let outcome = read(&Reply::of(status, &[], &body), &OAuth::default());
        prop_assert!(outcome.is_err_and(|fault| fault.is_passing()));
    }

    #[test]
    fn a_cut_off_reply_gives_the_whole_refresh_token_or_none(token in "[!-~]{1,40}", cut: prop::sample::Index) {
        let body = serde_json::json!({"access_token": "a", "refresh_token": format!("r{token}"), "scope": "s"}).to_string();
        let salvaged = tokens(200, &body[..cut.index(body.len())]).ok().and_then(|tokens| tokens.refresh_token);
        let whole = format!("r{token}");
        prop_assert!(salvaged.is_none_or(|salvaged| salvaged.expose() == whole));
    }
}

#[test]
fn a_built_in_providers_own_codes_end_a_login_only_as_it_says() {
    for (provider, status, body, kind) in [
        ("shopify", 401, r#"{"error":"invalid_request"}"#, FaultKind::Rejected),
        ("shopify", 400, r#"{"error":"invalid_request"}"#, FaultKind::Setup),
        ("jira", 403, r#"{"error":"unauthorized_client"}"#, FaultKind::Rejected),
        ("jira", 401, r#"{"error":"access_denied"}"#, FaultKind::Setup),
        ("linear", 400, r#"{"error":"Error"}"#, FaultKind::Rejected),
        ("linear", 500, r#"{"error":"Error"}"#, FaultKind::NoAnswer),
        ("clickup", 401, r#"{"err":"Not found","ECODE":"OAUTH_010"}"#, FaultKind::Setup),
        ("finch", 400, r#"{"code":400,"name":"invalid_grant_error"}"#, FaultKind::Rejected),
    ] {
        let oauth = Manifest::built_in(connectors::find(provider).unwrap()).unwrap().oauth;
        let fault = read(&Reply::of(status, &[], body.as_bytes()), &oauth).err().unwrap();
        assert_eq!(fault.kind, kind, "{provider}: {status} {body}");
    }
}
