//! The routes. Each is declared once, with its rule; the router and the OpenAPI document both come
//! from those declarations, so no route can lack either.

mod access;
mod accounts;
mod addresses;
mod caller;
mod events;
mod integrations;
mod items;
mod lenders;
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
pub(crate) use caller::Api;
use lanyard_protocol::{ApiError, ErrorCode, NO_SUCH_ROUTE};
use route::{Route, route};
use wire::Refusal;

use crate::access::Rule;

fn all() -> Vec<Route> {
    let areas = [
        system::routes,
        accounts::routes,
        tokens::routes,
        items::routes,
        events::routes,
        sign_ins::routes,
        addresses::routes,
        lenders::routes,
        integrations::routes,
        services::routes,
        access::routes,
        people::routes,
        vault::routes,
        webhooks::routes,
    ];
    let describe = async || axum::Json(openapi::document(&all()));
    let description = route("GET /api/openapi.json getOpenApi", Rule::AnyKey, describe).streams("application/json");
    areas.into_iter().flat_map(|routes| routes()).chain([description]).collect()
}

pub(crate) fn router(api: Arc<Api>) -> Router {
    let unknown = || ApiError::new(ErrorCode::NotFound, format!("{NO_SUCH_ROUTE} /api/openapi.json lists them."));
    all()
        .into_iter()
        .fold(Router::new(), |router, route| route.add_to(router))
        .fallback(async move || Refusal(unknown()))
        .method_not_allowed_fallback(async || {
            (StatusCode::METHOD_NOT_ALLOWED, Refusal(ApiError::invalid("This route does not take that method.")))
        })
        .layer(axum::middleware::from_fn_with_state(api.clone(), caller::admit))
        .with_state(api)
}
