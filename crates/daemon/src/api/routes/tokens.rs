//! The routes that hand out a token, or use one for the caller.

use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::IntoResponse;
use lanyard_protocol::{
    Ability, AccessToken, ApiError, CredentialQuery, ErrorCode, MAX_PROXY_BODY_BYTES, RefreshToken, UPSTREAM_HEADER,
};
use lanyard_providers::RelayRequest;

use super::caller::Caller;
use super::route::{Route, route, secret_route};
use super::wire::{Parameters, Refusal, Reply, Segment, ok};
use crate::access::Rule::Can;
use crate::http::receive_body;
use crate::proxy::Proxied;
use crate::tokens::require_running;

pub(super) fn routes() -> Vec<Route> {
    let proxied = [
        route("GET /api/accounts/{name}/proxy/{*target} proxyGet", Can(Ability::ProxyRead), proxy),
        route("POST /api/accounts/{name}/proxy/{*target} proxyPost", Can(Ability::ProxyWrite), proxy),
        route("PUT /api/accounts/{name}/proxy/{*target} proxyPut", Can(Ability::ProxyWrite), proxy),
        route("PATCH /api/accounts/{name}/proxy/{*target} proxyPatch", Can(Ability::ProxyWrite), proxy),
        route("DELETE /api/accounts/{name}/proxy/{*target} proxyDelete", Can(Ability::ProxyWrite), proxy),
    ];
    let others = [
        secret_route("GET /api/accounts/{name}/token getToken", Can(Ability::Token), token).gives::<AccessToken>(),
        secret_route(
            "GET /api/accounts/{name}/refresh-token getRefreshToken",
            Can(Ability::RefreshToken),
            refresh_token,
        )
        .gives::<RefreshToken>(),
        secret_route("GET /api/credential getCredential", Can(Ability::Token), credential)
            .query::<CredentialQuery>()
            .gives::<AccessToken>(),
    ];
    proxied.into_iter().map(|route| route.streams("*/*")).chain(others).collect()
}

async fn token(caller: Caller, Segment(name): Segment) -> Reply {
    ok(caller.app.tokens.serve_token(caller.unlocked_account(&name).await?.key).await?)
}

async fn refresh_token(caller: Caller, Segment(name): Segment) -> Reply {
    let (account, secrets) = caller.app.vault.account_with_secrets(caller.unlocked_account(&name).await?.key)?;
    require_running(&account)?;
    ok(RefreshToken { refresh_token: secrets.refresh_token? })
}

async fn credential(caller: Caller, Parameters(query): Parameters<CredentialQuery>) -> Reply {
    let account = caller.admitted(caller.app.proxy.account_at(&caller.access, &query).await?)?;
    caller.app.vault_keys.require_unlocked().await?;
    ok(caller.app.tokens.serve_token(account.key).await?)
}

async fn proxy(caller: Caller, Segment((name, _)): Segment<(String, String)>, request: Request) -> Reply {
    let account = caller.unlocked_account(&name).await?;
    let (parts, body) = request.into_parts();
    // Taken from the raw path, so that the provider gets it encoded as the caller sent it.
    let rest = parts.uri.path_and_query().and_then(|whole| whole.as_str().splitn(6, '/').nth(5)).unwrap_or_default();
    let is_full_url = ["https://", "http://"].iter().any(|scheme| rest.starts_with(scheme));
    let target = if is_full_url { rest.to_owned() } else { format!("/{}", rest.trim_start_matches('/')) };
    let request = RelayRequest {
        method: parts.method,
        target,
        headers: parts.headers,
        body: receive_body(body, MAX_PROXY_BODY_BYTES).await?.into(),
    };

    match caller.app.proxy.relay(&caller.access, &account, &request).await? {
        Proxied::Reply(mut reply) => {
            reply.headers.insert(UPSTREAM_HEADER, HeaderValue::from_static("1"));
            Ok((
                StatusCode::from_u16(reply.status).unwrap_or(StatusCode::BAD_GATEWAY),
                reply.headers,
                axum::body::Body::from(reply.body),
            )
                .into_response())
        }
        Proxied::Barred(wait) => {
            let seconds = wait.as_secs() + 1;
            let refusal = ApiError::new(
                ErrorCode::RateLimited,
                format!("The provider's rate limit is reached. Try again in {seconds} s."),
            );
            Ok(([(header::RETRY_AFTER, seconds.to_string())], Refusal(refusal)).into_response())
        }
    }
}
