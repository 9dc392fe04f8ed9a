//! The app or the secret that a sign-in is made with.

use std::sync::Arc;

use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, Secret, SecretKind, SignInMethod, SignInRequest};
use lanyard_providers::{Provider, oauth};
use lanyard_vault::{AccountRow, UserRef};
use serde_json::{Map, Value};

use crate::sessions::Sessions;

/// The app that the request names; else the account's, the manifest's or the last one used.
/// One that Lanyard registered itself comes after all of those, and is not chosen here.
pub(super) fn choose_client(
    sessions: &Sessions,
    scope: UserRef,
    provider: &Arc<Provider>,
    account: Option<&AccountRow>,
    request: &SignInRequest,
    site: &Map<String, Value>,
) -> ApiResult<Option<OAuthClient>> {
    let preset = provider.manifest.oauth.client_id.as_deref();
    // A changed manifest wins over a public client, so that a wrong or retired id can be replaced.
    let own = account
        .filter(|account| account.registration.is_none() && (preset.is_none() || account.has_client_secret))
        .and_then(|account| account.client_id.as_deref());
    let given = request.client_id.as_deref().map(str::trim).filter(|id| !id.is_empty());
    given
        .map(oauth::check_token)
        .transpose()
        .map_err(|cause| ApiError::invalid(format!("The client id {cause}. Copy it again.")))?;
    let is_address = |id: &str| id.split_once('@').is_some_and(|(_, domain)| domain.contains('.'));
    // An app that signs in as itself can have an address for its name.
    if given.is_some_and(is_address) && request.method != Some(SignInMethod::ClientCredentials) {
        return Err(ApiError::invalid(
            "That client id is an email address. It must be the id of an app that is registered at the provider.",
        ));
    }
    let secret = request
        .client_secret
        .as_ref()
        .map(Secret::expose)
        .filter(|secret| !secret.trim().is_empty())
        .map(oauth::check_token);
    let secret =
        secret.transpose().map_err(|cause| ApiError::invalid(format!("The client secret {cause}. Copy it again.")))?;
    if given.or(preset).is_none() && account.is_some_and(|account| account.registration.is_some()) {
        return Ok(None);
    }
    let known = sessions.known_client(scope, provider, given.or(own).or(preset), site)?;
    let known = if known.is_some() { known } else { sessions.client_of_sibling(scope, provider)? };
    Ok(known.map(|client| OAuthClient { secret: secret.or(client.secret), id: client.id }))
}

pub(super) fn credentials_for(
    method: SignInMethod,
    provider: &Provider,
    client: Option<OAuthClient>,
    token: Option<Secret>,
) -> ApiResult<(Option<OAuthClient>, Option<Secret>)> {
    let (manifest, id) = (&provider.manifest, &provider.id);
    let lacking = |what: &str| {
        ApiError::new(
            ErrorCode::ProviderSetup,
            format!("{} {what}. `lanyard providers {id}` shows the ways to sign in.", manifest.name),
        )
    };
    if method == SignInMethod::Token {
        let kind = manifest.token.kind;
        let personal = if kind == SecretKind::Token { "personal " } else { "" };
        let token = token.ok_or_else(|| lacking(&format!("needs a {personal}{} for this sign-in", kind.noun())))?;
        return Ok((None, Some(checked_secret(kind, token)?)));
    }
    if !manifest.supports(method) {
        return Err(lacking(&format!("has no {method} sign-in")));
    }
    let client = client.ok_or_else(|| lacking("needs the client id of an app that you register"))?;
    // Whoever preset a client knows whether it has a secret; the provider will say if not.
    let is_preset = manifest.oauth.client_id.as_ref() == Some(&client.id) && method != SignInMethod::ClientCredentials;
    if manifest.needs_client_secret(method) && client.secret.is_none() && !is_preset {
        let what = if manifest.signs_in_at_a_site() {
            "needs the app's client secret for each site"
        } else {
            "needs the app's client secret"
        };
        return Err(lacking(what));
    }
    Ok((Some(client), None))
}

fn checked_secret(kind: SecretKind, typed: Secret) -> ApiResult<Secret> {
    let checked = match kind {
        SecretKind::Password if typed.expose().contains(['\r', '\n']) => Err("holds a line break"),
        SecretKind::Password => oauth::check_token(typed.expose()).map(|_| typed),
        SecretKind::Address => oauth::check_token(typed.expose()),
        // People copy the header's value as often as the token.
        SecretKind::Token => oauth::check_token(typed.expose().trim().trim_start_matches("Bearer ")),
    };
    let verb = if kind == SecretKind::Password { "Type" } else { "Copy" };
    checked.map_err(|cause| ApiError::invalid(format!("The {} {cause}. {verb} it again.", kind.noun())))
}
