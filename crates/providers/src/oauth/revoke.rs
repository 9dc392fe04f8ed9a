//! Ending a grant at the provider.

use lanyard_protocol::Secret;
use lanyard_protocol::record::OAuthClient;
use reqwest::Method;
use reqwest::header::{AUTHORIZATION, CONTENT_TYPE, HeaderValue};
use serde_json::json;
use url::form_urlencoded;

use super::reply::{body_of, error_in};
use super::request::{Endpoint, written};
use crate::connector::Endpoints;
use crate::manifest::{ClientAuth, RevokeStyle};
use crate::net::{header, refusal};
use crate::{FaultKind, Outcome, Session};

/// Codes that mean the token was dead already.
const ALREADY_ENDED: &[&str] = &["invalid_token", "invalid_grant", "token_revoked", "token_expired", "invalid_auth"];

/// False when the provider offers no way with what we hold.
pub async fn revoke(
    session: &Session,
    client: &OAuthClient,
    access: Option<&Secret>,
    refresh: Option<&Secret>,
) -> Outcome<bool> {
    let style = session.manifest().oauth.revoke_style;
    let endpoints = Endpoints::complete(session).await?;
    let tokens: Vec<(&str, &Secret)> = [("refresh_token", refresh), ("access_token", access)]
        .into_iter()
        .filter(|(kind, _)| *kind == "access_token" || !matches!(style, RevokeStyle::AccessToken | RevokeStyle::Delete))
        .filter_map(|(kind, token)| Some((kind, token?)))
        .take(if matches!(style, RevokeStyle::BothTokens | RevokeStyle::Bearer) { 2 } else { 1 })
        .collect();
    let lacks_secret = style == RevokeStyle::Delete && client.secret.is_none();
    let Some(template) = endpoints.revoke.as_ref().filter(|_| !lacks_secret && !tokens.is_empty()) else {
        return Ok(false);
    };

    let mut session = session.clone();
    session.values.insert("client_id".into(), client.id.clone().into());
    let auth = if style == RevokeStyle::Delete { ClientAuth::Basic } else { endpoints.auth_for(&session) };
    let endpoint =
        Endpoint { session: &session, credentials: client, url: session.url(template)?, auth, purpose: "revoke" };
    for (index, (kind, token)) in tokens.into_iter().enumerate() {
        match revoke_one(&endpoint, style, kind, token).await {
            // The first may have ended the second, which the provider then refuses as unknown.
            Err(fault) if index > 0 && style == RevokeStyle::BothTokens && fault.kind == FaultKind::Refused => {}
            outcome => outcome?,
        }
    }
    Ok(true)
}

async fn revoke_one(endpoint: &Endpoint<'_>, style: RevokeStyle, kind: &str, token: &Secret) -> Outcome<()> {
    // The library's own revocation refuses loopback, so a grant request supplies the client's part.
    let mut request = written(|record| endpoint.client().exchange_client_credentials().request(&record))?;
    let client_part = form_urlencoded::parse(request.body()).filter(|(name, _)| name != "grant_type");
    let form = form_urlencoded::Serializer::new(String::new())
        .extend_pairs([("token", token.expose()), ("token_type_hint", kind)])
        .extend_pairs(client_part)
        .finish();
    *request.body_mut() = form.into_bytes();
    let mut request = endpoint.prepare(request)?;
    match style {
        RevokeStyle::Standard | RevokeStyle::AccessToken | RevokeStyle::BothTokens => {}
        RevokeStyle::Delete => {
            request.method = Method::DELETE;
            request.headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
            request.body = Some(json!({"access_token": token.expose()}).to_string().into_bytes());
        }
        RevokeStyle::Bearer => {
            let (name, bearer) = header(AUTHORIZATION.as_str(), &format!("Bearer {}", token.expose()))?;
            request.headers.insert(name, bearer);
            request.headers.remove(CONTENT_TYPE);
            request.body = Some(Vec::new());
        }
    }
    let reply = endpoint.session.send(request).await?;
    match error_in(&body_of(&reply)) {
        None if reply.is_success() => Ok(()),
        Some((code, _)) if ALREADY_ENDED.contains(&code.as_str()) => Ok(()),
        _ => Err(refusal(FaultKind::Refused, &reply, "")),
    }
}
