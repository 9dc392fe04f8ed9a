//! The OAuth flows. The `oauth2` crate writes each request; `reply` reads the answer, because real
//! providers bend RFC 6749 further than that crate's parser allows.

mod browser;
mod consent;
mod device;
mod discovery;
mod login_flow;
mod registration;
mod reply;
#[cfg(test)]
mod reply_tests;
mod request;
mod revoke;
mod signed_redirect;

pub use browser::{BrowserSignIn, Redirect};
pub use device::DeviceSignIn;
pub use discovery::Offer;
pub(crate) use discovery::userinfo_url;
use lanyard_protocol::Secret;
use lanyard_protocol::record::OAuthClient;
pub(crate) use login_flow::installation;
pub use login_flow::{LoginFlow, revoke_app_password};
use oauth2::RefreshToken;
pub use registration::Registration;
pub use reply::{Issued, check_token, expiry_in_jwt, field, read_tokens, word_in};
use request::{Endpoint, written};
pub use revoke::revoke;

pub use crate::connector::ConsentRequest;
use crate::{Outcome, ProviderError, Session};

/// RFC 6749, section 6. No scope is sent, so the grant keeps the ones that it has.
pub async fn refresh(session: &Session, client: &OAuthClient, refresh_token: &Secret) -> Outcome<Issued> {
    // A failed discovery has spent nothing.
    let endpoint = Endpoint::token(session, client, "refresh").await;
    let endpoint = endpoint.map_err(|fault| ProviderError { is_reply_lost: false, ..fault })?;
    let token = RefreshToken::new(refresh_token.expose().to_owned());
    let request = written(|record| endpoint.client().exchange_refresh_token(&token).request(&record))?;
    endpoint.spend(request).await
}

/// RFC 6749, section 4.4.
pub async fn client_credentials(session: &Session, client: &OAuthClient, scopes: &[String]) -> Outcome<Issued> {
    let endpoint = Endpoint::token(session, client, "client credentials").await?;
    let oauth2 = endpoint.client();
    let mut exchange = oauth2.exchange_client_credentials();
    if !scopes.is_empty() {
        exchange = exchange.add_extra_param("scope", scopes.join(&session.manifest().oauth.scope_separator));
    }
    let request = written(|record| exchange.request(&record))?;
    endpoint.spend(request).await
}
