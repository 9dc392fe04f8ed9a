//! Authorization code with PKCE and state, for a native app (RFC 8252, RFC 9700).

use std::borrow::Cow;
use std::collections::BTreeMap;

use lanyard_protocol::Secret;
use lanyard_protocol::record::OAuthClient;
use oauth2::basic::BasicClient;
use oauth2::{AuthUrl, AuthorizationCode, ClientId, CsrfToken, PkceCodeChallenge, PkceCodeVerifier, RedirectUrl};
use url::{Url, form_urlencoded};

use super::discovery::names_issuer;
use super::request::{Endpoint, written};
use super::{Issued, signed_redirect};
use crate::connector::{ConsentRequest, Endpoints};
use crate::net::Redactor;
use crate::{FaultKind, Outcome, ProviderError, Session};

pub struct BrowserSignIn {
    /// The consent page.
    pub url: Url,
    redirect_uri: RedirectUrl,
    state: Secret,
    verifier: Option<Secret>,
    nonce: Option<String>,
    /// The key that the redirect must be signed with.
    signing_key: Option<Secret>,
    endpoints: Endpoints,
    advice: BTreeMap<String, String>,
}

/// What the browser brought back.
#[derive(Debug)]
pub enum Redirect {
    /// It does not belong to this sign-in, which goes on waiting.
    Foreign(&'static str),
    Refused(ProviderError),
    Code(Secret),
}

impl BrowserSignIn {
    pub async fn begin(
        session: &Session,
        client: &OAuthClient,
        scopes: &[String],
        redirect_uri: &str,
        selects_account: bool,
    ) -> Outcome<Self> {
        let oauth = &session.manifest().oauth;
        let endpoints = Endpoints::of(session).await?;
        let redirect_uri = RedirectUrl::new(redirect_uri.to_owned())
            .map_err(|cause| ProviderError::setup(format!("`redirect_uri` is not a URL: {cause}.")))?;
        let authorize_url = endpoints.require(session, &endpoints.authorize, "authorize_url")?;
        let asked =
            ConsentRequest { session, client, scopes, redirect_uri: &redirect_uri, authorize_url: &authorize_url };
        let own_page = session.provider.connector.consent_page(&asked).await?;
        let oauth2 = BasicClient::new(ClientId::new(client.id.clone()))
            .set_auth_uri(AuthUrl::from_url(authorize_url))
            .set_redirect_uri(redirect_uri.clone());

        let mut parameters = oauth.authorize_params.clone();
        if !scopes.is_empty() {
            parameters.insert(oauth.scope_param.clone(), scopes.join(&oauth.scope_separator));
        }
        // OpenID Connect Core, section 11: without this prompt the scope is ignored.
        let asks_for = |wanted: &str| scopes.iter().any(|scope| scope == wanted);
        if asks_for("offline_access") && (asks_for("openid") || oauth.issuer.is_some()) {
            parameters.entry("prompt".into()).or_insert("consent".into());
        }
        if selects_account {
            let prompt = parameters.entry("prompt".into()).or_default();
            *prompt = format!("select_account {}", prompt.replace("select_account", "")).trim().to_owned();
        }
        let nonce = asks_for("openid").then(|| CsrfToken::new_random_len(32).into_secret());
        parameters.extend(nonce.clone().map(|nonce| ("nonce".to_owned(), nonce)));
        let mut request = oauth2.authorize_url(|| CsrfToken::new_random_len(32));
        for (name, value) in parameters {
            request = request.add_extra_param(name, value);
        }
        let (challenge, verifier) = PkceCodeChallenge::new_random_sha256();
        let (mut url, state) = if oauth.pkce { request.set_pkce_challenge(challenge) } else { request }.url();
        if let Some(page) = own_page {
            url = page;
            url.query_pairs_mut().append_pair("state", state.secret());
        }
        let signing_key = client.secret.clone().filter(|_| oauth.signed_redirect);
        let verifier = oauth.pkce.then(|| Secret::new(verifier.into_secret()));
        let state = Secret::new(state.into_secret());
        let advice = oauth.advice.iter().map(|(code, words)| (code.clone(), words.replace("{client_id}", &client.id)));
        let advice = advice.collect();
        Ok(Self { url, redirect_uri, state, verifier, nonce, signing_key, endpoints, advice })
    }

    /// A provider may deny access on a page of its own, and never send the browser back.
    pub fn hint(&self) -> Option<&str> {
        self.advice.get("access_denied").map(String::as_str)
    }

    pub fn has_state(&self, state: &str) -> bool {
        Secret::new(state) == self.state
    }

    /// Reads a redirect's address, or only its query, as it arrived or as a terminal wrapped it.
    pub fn read_redirect(&self, address: &str) -> Redirect {
        let address: String = address.split_whitespace().collect();
        let address = address.trim_matches(['"', '\'', '<', '>']);
        let query = address.split_once('?').map_or(address, |(_, query)| query);
        let query = query.split('#').next().unwrap_or_default();
        let values = |name: &str| -> Vec<Cow<'_, str>> {
            form_urlencoded::parse(query.as_bytes()).filter(|(key, _)| key == name).map(|(_, value)| value).collect()
        };
        let (state, issuer, error, code) = (values("state"), values("iss"), values("error"), values("code"));

        if error.is_empty() && code.is_empty() {
            return Redirect::Foreign(
                "That address has no code. Paste the whole address that the browser ended at, even if the page did not load.",
            );
        }
        if !matches!(&state[..], [state] if self.has_state(state)) {
            return Redirect::Foreign(
                "The state in that address is not this sign-in's, so it was ignored. Use the newest sign-in link.",
            );
        }
        let is_from_issuer = match (&self.endpoints.issuer, &issuer[..]) {
            (None, _) => true,
            (Some(_), []) => !self.endpoints.sends_issuer || !error.is_empty(),
            (Some(expected), named) => matches!(named, [named] if names_issuer(expected, named)),
        };
        if !is_from_issuer {
            let message =
                "The answer does not name the issuer that was asked, so its code was not used. Sign in again.";
            return Redirect::Refused(ProviderError::new(FaultKind::Denied, message));
        }
        if error.is_empty() && self.signing_key.as_ref().is_some_and(|key| !signed_redirect::is_signed(query, key)) {
            let message = "The answer's signature does not match the client secret, so its code was not used. Check the secret and sign in again.";
            return Redirect::Refused(ProviderError::new(FaultKind::Denied, message));
        }
        match (&error[..], &code[..]) {
            ([], [code]) if !code.is_empty() => Redirect::Code(Secret::new(code.clone())),
            ([], _) => Redirect::Foreign("That address does not hold exactly one code. Paste it again, unchanged."),
            ([error, ..], _) => Redirect::Refused(refusal(error, values("error_description").first(), &self.advice)),
        }
    }

    pub async fn exchange(&self, session: &Session, client: &OAuthClient, code: &Secret) -> Outcome<Issued> {
        let oauth = &session.manifest().oauth;
        let endpoint = Endpoint::token(session, client, "sign-in").await?;
        let oauth2 = endpoint.client().set_redirect_uri(self.redirect_uri.clone());
        let mut exchange = oauth2.exchange_code(AuthorizationCode::new(code.expose().to_owned()));
        if let Some(verifier) = &self.verifier {
            exchange = exchange.set_pkce_verifier(PkceCodeVerifier::new(verifier.expose().to_owned()));
        }
        for (name, value) in &oauth.exchange_params {
            exchange = exchange.add_extra_param(name, value);
        }
        let request = written(|record| exchange.request(&record))?;
        let issued = endpoint.spend(request).await?;
        // Some servers leave the nonce out, and PKCE or the client's secret binds their code all the same.
        if issued.nonce.as_ref().zip(self.nonce.as_ref()).is_some_and(|(theirs, ours)| theirs != ours) {
            let message = "The ID token has another sign-in's nonce, so nothing was saved. Sign in again.";
            return Err(ProviderError::new(FaultKind::Denied, message));
        }
        Ok(issued)
    }
}

fn refusal(error: &str, description: Option<&Cow<'_, str>>, advice: &BTreeMap<String, String>) -> ProviderError {
    let clean = |words: &str| Redactor::default().clean(words).trim_end_matches('.').to_owned();
    let said =
        description.map_or_else(|| clean(error), |description| format!("{}: {}", clean(error), clean(description)));
    // Some providers have a finer code of their own at the start of the description.
    let own_code = description.and_then(|description| description.split([':', ' ']).next());
    let (finer, advice) = (own_code.and_then(|code| advice.get(code)), advice.get(error));
    let message = if let Some((finer, code)) = finer.zip(own_code) {
        format!("{finer} Nothing was saved ({code}).")
    } else if error == "access_denied" {
        let advice = advice.map(|advice| format!(" {advice}")).unwrap_or_default();
        format!("Access was denied ({said}). Nothing was saved. Sign in again and allow access.{advice}")
    } else if let Some(advice) = advice {
        format!("The provider refused the sign-in ({said}). {advice}")
    } else if error == "invalid_scope" {
        format!(
            "The provider refused the sign-in ({said}). Set `scopes` in the manifest to those that the app may have."
        )
    } else if matches!(error, "invalid_request" | "unsupported_response_type") {
        format!(
            "The provider refused the sign-in ({said}). Check the app's settings against the manifest, whose `authorize_params` can add what is missing."
        )
    } else {
        format!(
            "The provider refused the sign-in ({said}). Check the app's settings and scopes; a work account may need an administrator's approval."
        )
    };
    ProviderError::new(FaultKind::Denied, message)
}
