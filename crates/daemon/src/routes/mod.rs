//! The routes. Each is declared once, with its rule; the router and the OpenAPI document both come
//! from those declarations, so no route can lack either.

mod access;
mod accounts;
mod caller;
mod events;
mod integrations;
mod items;
mod openapi;
mod people;
mod route;
mod services;
mod sign_ins;
mod system;
mod tokens;
mod vault;
mod webhooks;
mod wire;

use std::sync::Arc;

use axum::Router;
use axum::http::StatusCode;
use lanyard_protocol::{ApiError, ErrorCode, NO_SUCH_ROUTE};
use route::Route;
use wire::Refusal;
pub(crate) use wire::receive_body;

use crate::daemon::Daemon;

fn all() -> Vec<Route> {
    let areas = [
        system::routes,
        accounts::routes,
        tokens::routes,
        items::routes,
        events::routes,
        sign_ins::routes,
        integrations::routes,
        services::routes,
        access::routes,
        people::routes,
        vault::routes,
        webhooks::routes,
    ];
    areas.into_iter().flat_map(|routes| routes()).collect()
}

pub(crate) fn router(daemon: Arc<Daemon>) -> Router {
    let unknown = || ApiError::new(ErrorCode::NotFound, format!("{NO_SUCH_ROUTE} /api/openapi.json lists them."));
    all()
        .into_iter()
        .fold(Router::new(), |router, route| route.add_to(router))
        .fallback(async move || Refusal(unknown()))
        .method_not_allowed_fallback(async || {
            (StatusCode::METHOD_NOT_ALLOWED, Refusal(ApiError::invalid("This route does not take that method.")))
        })
        .layer(axum::middleware::from_fn_with_state(daemon.clone(), caller::admit))
        .with_state(daemon)
}
