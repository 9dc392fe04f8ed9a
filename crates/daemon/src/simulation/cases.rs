//! Single cases of `tokens` and `sync` that would need long waits on a real clock.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use lanyard_protocol::{AccountStatus, Condition, ErrorCode, clock};
use lanyard_providers::{Transport, oauth};
use lanyard_vault::{Issuer, Login};
use serde_json::{Value, json};
use tokio::time::sleep;

use super::machine::Machine;

const MINUTE: Duration = Duration::from_secs(60);

fn login(provider: &str, tokens: &Value) -> Login {
    Login {
        provider: provider.into(),
        name: Some("work".into()),
        tokens: oauth::read_tokens(tokens, clock::now()).unwrap(),
        issuer: Issuer { own_server: true, ..Issuer::default() },
        ..Login::default()
    }
}

/// A server that works while the flag is set. Until then it gives `broken`, or hangs.
fn server(broken: Option<u16>, answer: fn(&str) -> Value) -> (Transport, Arc<AtomicBool>) {
    let works = Arc::new(AtomicBool::new(false));
    let flag = works.clone();
    let transport: Transport = Box::new(move |url, _| match (flag.load(Ordering::Relaxed), broken) {
        (true, _) => Box::pin(std::future::ready(Ok((200, answer(url.path()))))),
        (false, Some(status)) => Box::pin(std::future::ready(Ok((status, json!({}))))),
        (false, None) => Box::pin(std::future::pending()),
    });
    (transport, works)
}

#[test]
fn a_deadline_frees_an_account_from_a_token_endpoint_that_hangs() {
    let (transport, works) = server(None, |_| json!({"access_token": "second", "expires_in": 3600}));
    Machine::new().run(transport, async |running| {
        let expired = json!({"access_token": "first", "refresh_token": "r", "expires_at": "2020-01-01T00:00:00Z"});
        let key = running.sign_in(login("model", &expired));
        let error = running.tokens.serve_token(key).await.map(drop).unwrap_err();
        assert_eq!(error.code, ErrorCode::ProviderUnreachable);
        assert!(error.message.contains("did not answer in time"), "{error}");

        works.store(true, Ordering::Relaxed);
        sleep(2 * MINUTE).await;
        assert_eq!(running.vault.account(key).unwrap().refresh_count, 1);
    });
}

#[test]
fn a_sync_outage_becomes_an_error_only_after_hours_and_ends_unasked() {
    let (transport, works) = server(Some(503), |path| match path {
        "/user" => json!({"id": 1, "login": "dev"}),
        "/search/issues" => json!({"items": []}),
        _ => json!([]),
    });
    Machine::new().run(transport, async |running| {
        let key = running.sign_in(login("hub", &json!({"access_token": "personal"})));
        let account = || running.vault.account(key).unwrap();
        sleep(110 * MINUTE).await;
        let condition = running.syncer.backoff(&account()).and_then(|backoff| backoff.condition());
        assert_eq!((account().status, condition), (AccountStatus::Active, Some(Condition::Offline)));
        sleep(50 * MINUTE).await;
        assert_eq!(account().status, AccountStatus::Error);

        works.store(true, Ordering::Relaxed);
        sleep(31 * MINUTE).await;
        let synced = account();
        assert_eq!(synced.status, AccountStatus::Active);
        sleep(5 * MINUTE).await;
        assert!(account().last_sync_at > synced.last_sync_at);
    });
}
