//! The server as an app meets it, over HTTP.

use std::collections::BTreeMap;
use std::fs;

use reqwest::{Client, Response, redirect};
use serde_json::Value;
use tempfile::TempDir;
use url::Url;

use super::*;

const REDIRECT_URI: &str = "http://127.0.0.1:9/callback";
const VERIFIER: &str = "a-verifier-that-is-long-enough-to-satisfy-the-rfc";

type Pairs<'a> = &'a [(&'a str, &'a str)];

struct App {
    sandbox: Sandbox,
    http: Client,
    folder: TempDir,
}

impl App {
    async fn new() -> Self {
        Self::start_in(TempDir::new().unwrap()).await
    }

    async fn start_in(folder: TempDir) -> Self {
        #[allow(deprecated, reason = "reqwest wants a TLS provider even for plain HTTP")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let http = Client::builder().no_proxy().redirect(redirect::Policy::none()).build().unwrap();
        Self { sandbox: Sandbox::start(folder.path().join("state.json")).await.unwrap(), http, folder }
    }

    fn state_file(&self) -> PathBuf {
        self.folder.path().join("state.json")
    }

    fn url(&self, path: &str) -> String {
        self.sandbox.base_url() + path
    }

    async fn post(&self, path: &str, form: &BTreeMap<&str, &str>) -> Response {
        self.http.post(self.url(path)).form(form).send().await.unwrap()
    }

    async fn authorize(&self, changes: Pairs<'_>) -> Response {
        self.post("/authorize", &authorization(&grants::hash(VERIFIER), changes)).await
    }

    async fn token(&self, form: Pairs<'_>) -> Value {
        let form = [("client_id", CLIENT_ID)].iter().chain(form).copied().collect();
        self.post("/token", &form).await.json().await.unwrap()
    }

    async fn sign_in(&self, changes: Pairs<'_>) -> Value {
        let code = &redirected(&self.authorize(changes).await)["code"];
        let proof = [("code", code.as_str()), ("code_verifier", VERIFIER), ("redirect_uri", REDIRECT_URI)];
        self.token(&[&[("grant_type", "authorization_code")], &proof[..]].concat()).await
    }

    async fn refresh(&self, tokens: &Value) -> Value {
        self.token(&[("grant_type", "refresh_token"), ("refresh_token", text(tokens, "refresh_token"))]).await
    }

    async fn get(&self, path: &str, tokens: &Value) -> Response {
        self.http.get(self.url(path)).bearer_auth(text(tokens, "access_token")).send().await.unwrap()
    }
}

fn authorization<'a>(challenge: &'a str, changes: Pairs<'a>) -> BTreeMap<&'a str, &'a str> {
    let usual = [
        ("client_id", CLIENT_ID),
        ("redirect_uri", REDIRECT_URI),
        ("response_type", "code"),
        ("state", "a&b"),
        ("code_challenge", challenge),
        ("code_challenge_method", "S256"),
        ("decision", "allow"),
    ];
    usual.iter().chain(changes).copied().collect()
}

fn redirected(reply: &Response) -> BTreeMap<String, String> {
    assert_eq!(reply.status(), 303);
    let parameters: BTreeMap<_, _> =
        Url::parse(reply.headers()["location"].to_str().unwrap()).unwrap().query_pairs().into_owned().collect();
    assert_eq!(parameters["state"], "a&b");
    parameters
}

fn text<'a>(tokens: &'a Value, name: &str) -> &'a str {
    tokens[name].as_str().unwrap_or_else(|| panic!("no {name} in {tokens}"))
}

#[tokio::test]
async fn a_sign_in_opens_the_api_as_far_as_its_scope() {
    let app = App::new().await;
    let tokens = app.sign_in(&[]).await;
    assert_eq!((text(&tokens, "scope"), tokens["expires_in"].as_u64()), ("profile items:read", Some(60)));
    let me: Value = app.get("/api/me", &tokens).await.json().await.unwrap();
    assert_eq!(me["email"], "sandbox@example.test");
    let page: Value = app.get("/api/items", &tokens).await.json().await.unwrap();
    assert_eq!(page["items"].as_array().unwrap().len(), 12);

    let narrow = app.sign_in(&[("scope", "profile")]).await;
    assert_eq!(app.get("/api/items", &narrow).await.status(), 403);
    assert_eq!(app.http.get(app.url("/api/me")).send().await.unwrap().status(), 401);
}

#[tokio::test]
async fn a_denied_or_faulty_request_gets_no_code() {
    let app = App::new().await;
    for (change, error) in [
        (("decision", "deny"), "access_denied"),
        (("code_challenge", ""), "invalid_request"),
        (("code_challenge_method", "plain"), "invalid_request"),
        (("response_type", "token"), "unsupported_response_type"),
        (("scope", "profile admin"), "invalid_scope"),
    ] {
        let answer = redirected(&app.authorize(&[change]).await);
        assert_eq!((answer["error"].as_str(), answer.get("code")), (error, None));
    }
    for change in [
        ("client_id", "other"),
        ("redirect_uri", "http://example.test/callback"),
        ("redirect_uri", "http://127.0.0.1@example.test/"),
        ("redirect_uri", "javascript://localhost/"),
    ] {
        assert_eq!(app.authorize(&[change]).await.status(), 400, "{change:?}");
    }
}

#[tokio::test]
async fn the_consent_page_says_sandbox_and_keeps_parameters_as_text() {
    let app = App::new().await;
    let challenge = grants::hash(VERIFIER);
    let query = authorization(&challenge, &[("state", "\"><b>")]);
    let page = app.http.get(app.url("/authorize")).query(&query).send().await.unwrap().text().await.unwrap();
    assert!(page.contains(">Sandbox<") && page.contains(">Allow<") && page.contains(">Deny<"));
    assert!(page.contains("&quot;&gt;&lt;b&gt;") && !page.contains("<b>"));
}

#[tokio::test]
async fn revoking_either_token_ends_that_grant_alone() {
    let app = App::new().await;
    let bystander = app.sign_in(&[]).await;
    for kind in ["access_token", "refresh_token"] {
        let tokens = app.sign_in(&[]).await;
        assert_eq!(app.post("/revoke", &[("token", text(&tokens, kind))].into()).await.status(), 200);
        assert_eq!(app.refresh(&tokens).await["error"], "invalid_grant");
        assert_eq!(app.get("/api/me", &tokens).await.status(), 401);
    }
    assert_eq!(app.post("/revoke", &[("token", "unknown")].into()).await.status(), 200);
    assert_eq!(app.get("/api/me", &bystander).await.status(), 200);
}

#[tokio::test]
async fn grants_and_their_revocation_survive_a_restart_as_hashes() {
    let app = App::new().await;
    let tokens = app.refresh(&app.sign_in(&[]).await).await;
    let saved = fs::read_to_string(app.state_file()).unwrap();
    assert!(!saved.contains(text(&tokens, "access_token")) && !saved.contains(text(&tokens, "refresh_token")));
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&fs::metadata(app.state_file()).unwrap()) & 0o777, 0o600);

    let app = App::start_in(app.folder).await;
    assert_eq!(app.get("/api/me", &tokens).await.status(), 200);
    let tokens = app.refresh(&tokens).await;
    app.sandbox.revoke_all().unwrap();

    let app = App::start_in(app.folder).await;
    assert_eq!(app.refresh(&tokens).await["error"], "invalid_grant");
}

#[tokio::test]
async fn a_damaged_file_starts_afresh() {
    let app = App::new().await;
    let lost = app.sign_in(&[]).await;
    fs::write(app.state_file(), b"{\"grants\":[\xff").unwrap();
    let app = App::start_in(app.folder).await;
    assert_eq!(app.refresh(&lost).await["error"], "invalid_grant");
    assert_eq!(app.get("/api/me", &app.sign_in(&[]).await).await.status(), 200);
}

#[tokio::test]
async fn a_rotation_that_cannot_be_saved_does_not_happen() {
    let app = App::new().await;
    let first = app.sign_in(&[]).await;
    let second = app.refresh(&first).await;
    let obstacle = app.state_file().with_added_extension("new");
    fs::create_dir(&obstacle).unwrap();
    assert_eq!(app.refresh(&second).await["error"], "server_error");
    fs::remove_dir(obstacle).unwrap();
    assert_eq!(app.refresh(&first).await["token_type"], "Bearer");
}

#[tokio::test]
async fn dropping_it_closes_its_connections() {
    let app = App::new().await;
    let (tokens, url) = (app.sign_in(&[]).await, app.url("/api/me"));
    drop(app.sandbox);
    for _ in 0..500 {
        if app.http.get(&url).bearer_auth(text(&tokens, "access_token")).send().await.is_err() {
            return;
        }
    }
    panic!("the sandbox still answers");
}
