//! The device flow (RFC 8628).

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::{Secret, text};
use oauth2::{DeviceAuthorizationUrl, PkceCodeChallenge, StandardDeviceAuthorizationResponse};
use serde_json::json;

use super::Issued;
use super::reply::{self, body_of, error_in, fault_in, field};
use super::request::{Endpoint, written};
use crate::connector::Endpoints;
use crate::json::Fields;
use crate::{FaultKind, Outcome, ProviderError, Session};

/// The RFC's default interval, and what `slow_down` adds to it.
const STEP: Duration = Duration::from_secs(5);
/// A server counts the interval by its own clock, which ours may outrun.
const MARGIN: f64 = 1.25;
const DEFAULT_LIFE_SECONDS: f64 = 900.0;

pub struct DeviceSignIn {
    /// Where to type the code.
    pub url: String,
    pub user_code: String,
    pub expires_in: Duration,
    grant: StandardDeviceAuthorizationResponse,
    verifier: Option<Secret>,
    was_slowed_down: AtomicBool,
}

impl DeviceSignIn {
    pub async fn begin(session: &Session, client: &OAuthClient, scopes: &[String]) -> Outcome<Self> {
        let oauth = &session.manifest().oauth;
        let endpoints = Endpoints::complete(session).await?;
        let url = endpoints.require(session, &endpoints.device, "device_url")?;
        let endpoint = Endpoint {
            session,
            credentials: client,
            url: url.clone(),
            auth: endpoints.auth_for(session),
            purpose: "sign-in",
        };
        let oauth2 = endpoint.client().set_device_authorization_url(DeviceAuthorizationUrl::from_url(url));
        let mut ask = oauth2.exchange_device_code();
        if !scopes.is_empty() {
            ask = ask.add_extra_param("scope", scopes.join(&oauth.scope_separator));
        }
        let (challenge, verifier) = PkceCodeChallenge::new_random_sha256();
        if oauth.pkce {
            ask = ask
                .add_extra_param("code_challenge", challenge.as_str())
                .add_extra_param("code_challenge_method", "S256");
        }
        let request = written(|record| ask.request::<_, oauth2::EmptyExtraDeviceAuthorizationFields>(&record))?;
        let reply = endpoint.send(request).await?;

        let body = body_of(&reply);
        let word = |names: &[&str]| reply::word_in(&body, names);
        let seconds = |name| field(&body, &[name])?.number("");
        let url = word(&["verification_uri_complete", "verification_uri", "verification_url"])
            .filter(|url| text::is_web_url(url));
        let expires_in = seconds("expires_in").unwrap_or(DEFAULT_LIFE_SECONDS).clamp(1.0, 3600.0) as u64;
        let standard = json!({
            "device_code": word(&["device_code"]),
            "user_code": word(&["user_code"]),
            "verification_uri": url,
            "expires_in": expires_in,
            "interval": seconds("interval").map_or(STEP.as_secs(), |interval| interval.clamp(1.0, 120.0).ceil() as u64),
        });
        let grant: StandardDeviceAuthorizationResponse =
            serde_json::from_value(standard).map_err(|_| fault_in(&reply, &body, oauth))?;
        let user_code = text::excerpt(grant.user_code().secret(), 64);
        let verifier = oauth.pkce.then(|| Secret::new(verifier.into_secret()));
        Ok(Self {
            url: url.unwrap_or_default(),
            user_code,
            expires_in: grant.expires_in(),
            grant,
            verifier,
            was_slowed_down: false.into(),
        })
    }

    /// Why the code may have run out although the user typed it.
    pub fn hint(&self) -> Option<&'static str> {
        self.was_slowed_down.load(Ordering::Relaxed).then_some(
            "The provider kept answering slow_down. This computer's clock may run fast, as in some virtual machines: \
             mend that, or sign in with the browser.",
        )
    }

    /// Polls until the user has decided. The caller sets the deadline.
    pub async fn wait(&self, session: &Session, client: &OAuthClient) -> Outcome<Issued> {
        let mut interval = self.grant.interval();
        let mut pause = interval;
        loop {
            tokio::time::sleep(pause.mul_f64(MARGIN)).await;
            let endpoint = Endpoint::token(session, client, "sign-in").await?;
            let oauth2 = endpoint.client();
            let mut poll = oauth2.exchange_device_access_token(&self.grant);
            if let Some(verifier) = &self.verifier {
                poll = poll.add_extra_param("code_verifier", verifier.expose());
            }
            let request = written(|record| poll.request(&record, drop, None))?;
            let (code, outcome) = match endpoint.ask_for_tokens(request).await {
                Ok(reply) => (error_in(&body_of(&reply)).map(|(code, _)| code), endpoint.read(&reply)),
                Err(fault) => (None, Err(fault)),
            };
            let Err(fault) = outcome else { return outcome };
            let denied = |message: &str| Err(ProviderError::new(FaultKind::Denied, message));
            match code.as_deref() {
                Some("authorization_pending") => self.was_slowed_down.store(false, Ordering::Relaxed),
                Some("slow_down") => {
                    self.was_slowed_down.store(true, Ordering::Relaxed);
                    interval += STEP;
                }
                Some("access_denied" | "authorization_declined") => {
                    return denied("Access was denied. Nothing was saved. Sign in again and allow access.");
                }
                Some("expired_token" | "bad_verification_code" | "incorrect_device_code") => {
                    let advice = self.hint().unwrap_or("Sign in again for a new one.");
                    return denied(&format!("The code has expired. {advice}"));
                }
                // An outage does not cost the user their code.
                _ if fault.is_passing() => {}
                _ => return Err(fault),
            }
            pause = interval.max(fault.wait.unwrap_or_default());
        }
    }
}
