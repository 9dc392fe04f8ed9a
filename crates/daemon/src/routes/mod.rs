//! The routes. Each reads its request, makes one call and shapes the reply; docs/api.md lists them.

mod accounts;
mod events;
mod items;
mod sign_ins;
mod system;
mod vault;
mod wire;

use std::sync::Arc;

use axum::Router;
use axum::http::StatusCode;
use axum::routing::{get, post};
use lanyard_protocol::{ApiError, ErrorCode};
use wire::Refusal;

use crate::daemon::Daemon;

pub(crate) fn router(daemon: Arc<Daemon>) -> Router {
    Router::new()
        .route("/api/health", get(system::health))
        .route("/api/status", get(system::status))
        .route("/api/doctor", get(system::doctor))
        .route("/api/shutdown", post(system::shutdown))
        .route("/api/events", get(events::stream))
        .route("/api/providers", get(system::providers).post(system::add_provider))
        .route("/api/providers/{id}", get(system::provider).delete(system::remove_provider))
        .route("/api/accounts", get(accounts::list).post(accounts::add))
        .route("/api/accounts/{name}", get(accounts::show))
        .route("/api/accounts/{name}/token", get(accounts::token))
        .route("/api/accounts/{name}/refresh", post(accounts::refresh))
        .route("/api/accounts/{name}/pause", post(accounts::pause))
        .route("/api/accounts/{name}/resume", post(accounts::resume))
        .route("/api/accounts/{name}/disconnect", post(accounts::disconnect))
        .route("/api/accounts/{name}/sync", post(accounts::sync))
        .route("/api/sync", post(accounts::sync_all))
        .route("/api/accounts/{name}/settings", post(accounts::change))
        .route("/api/accounts/{name}/history", get(accounts::history))
        .route("/api/items", get(items::list))
        .route("/api/agenda", get(items::agenda))
        .route("/api/settings", get(system::settings).post(system::change_settings))
        .route("/api/sign-ins", post(sign_ins::start))
        .route("/api/sign-ins/{id}", get(sign_ins::show).delete(sign_ins::cancel))
        .route("/api/sign-ins/{id}/redirect", post(sign_ins::redirect))
        .route("/api/sandbox/connect", post(sign_ins::connect_sandbox))
        .route("/api/sandbox/revoke", post(sign_ins::revoke_sandbox))
        .route("/api/vault/unlock", post(vault::unlock))
        .route("/api/vault/rotate", post(vault::rotate))
        .route("/api/vault/source", post(vault::move_key))
        .route("/api/vault/reset", post(vault::reset))
        .route("/api/backup", post(vault::backup))
        .route("/api/restore", post(vault::restore))
        .route("/api/import", post(vault::import))
        .route("/api/logs", get(system::logs))
        .route("/api/alerts/password", post(system::set_mail_password))
        .route("/api/alerts/test", post(system::send_test_email))
        .fallback(async || {
            Refusal(ApiError::new(
                ErrorCode::NotFound,
                "There is no such route. If Lanyard was just updated, run `lanyard daemon stop` and try again.",
            ))
        })
        .method_not_allowed_fallback(async || {
            (StatusCode::METHOD_NOT_ALLOWED, Refusal(ApiError::invalid("This route does not take that method.")))
        })
        .layer(axum::middleware::from_fn(wire::receive_small_body))
        .with_state(daemon)
}
