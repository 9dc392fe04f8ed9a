//! The device flow (RFC 8628).

use std::time::Duration;

use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::text;
use oauth2::{DeviceAuthorizationUrl, StandardDeviceAuthorizationResponse};
use serde_json::json;

use super::Issued;
use super::discovery::Endpoints;
use super::reply::{self, body_of, error_in, fault_in, field};
use super::request::{Endpoint, written};
use crate::json::Fields;
use crate::{Fault, FaultKind, Outcome, Session};

/// The RFC's default interval, and what `slow_down` adds to it.
const STEP: Duration = Duration::from_secs(5);
const DEFAULT_LIFE_SECONDS: f64 = 900.0;

pub struct DeviceSignIn {
    /// Where to type the code.
    pub url: String,
    pub user_code: String,
    pub expires_in: Duration,
    grant: StandardDeviceAuthorizationResponse,
}

impl DeviceSignIn {
    pub async fn begin(session: &Session, client: &OAuthClient, scopes: &[String]) -> Outcome<Self> {
        let oauth = &session.manifest().oauth;
        let endpoints = Endpoints::of(session).await?;
        let url = endpoints.require(session, &endpoints.device, "device_url")?;
        let endpoint = Endpoint {
            session,
            credentials: client,
            url: url.clone(),
            auth: endpoints.client_auth,
            purpose: "sign-in",
        };
        let oauth2 = endpoint.client().set_device_authorization_url(DeviceAuthorizationUrl::from_url(url));
        let mut ask = oauth2.exchange_device_code();
        if !scopes.is_empty() {
            ask = ask.add_extra_param("scope", scopes.join(&oauth.scope_separator));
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
        Ok(Self { url: url.unwrap_or_default(), user_code, expires_in: grant.expires_in(), grant })
    }

    /// Polls until the user has decided. The caller sets the deadline.
    pub async fn wait(&self, session: &Session, client: &OAuthClient) -> Outcome<Issued> {
        let mut interval = self.grant.interval();
        let mut pause = interval;
        loop {
            tokio::time::sleep(pause).await;
            let endpoint = Endpoint::token(session, client, "sign-in").await?;
            let request = written(|record| {
                endpoint.client().exchange_device_access_token(&self.grant).request(&record, drop, None)
            })?;
            let (code, outcome) = match endpoint.send(request).await {
                Ok(reply) => {
                    (error_in(&body_of(&reply)).map(|(code, _)| code), reply::read(&reply, &session.manifest().oauth))
                }
                Err(fault) => (None, Err(fault)),
            };
            let Err(fault) = outcome else { return outcome };
            let denied = |message: &str| Err(Fault::new(FaultKind::Denied, message));
            match code.as_deref() {
                Some("authorization_pending") => {}
                Some("slow_down") => interval += STEP,
                Some("access_denied" | "authorization_declined") => {
                    return denied("Access was denied. Nothing was saved. Sign in again and allow access.");
                }
                Some("expired_token" | "bad_verification_code" | "incorrect_device_code") => {
                    return denied("The code has expired. Sign in again for a new one.");
                }
                // An outage does not cost the user their code.
                _ if fault.is_passing() => {}
                _ => return Err(fault),
            }
            pause = interval.max(fault.wait.unwrap_or_default());
        }
    }
}
