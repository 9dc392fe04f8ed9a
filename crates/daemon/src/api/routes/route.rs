//! The declaration of one route.

use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::handler::Handler;
use axum::http::Method;
use axum::middleware::{Next, from_fn};
use axum::routing::{MethodFilter, MethodRouter, on};
use schemars::{JsonSchema, Schema, SchemaGenerator};

use super::caller;
use super::caller::Api;
use crate::access::Rule;

pub(super) type SchemaOf = fn(&mut SchemaGenerator) -> Schema;

/// Who may see a route's reply.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Exposure {
    /// The window's page may call it.
    Page,
    Programs,
    /// The reply can hold a token, key or password.
    Secret,
}

pub(super) struct Route {
    /// The operation's id, and the action in the audit log.
    pub name: &'static str,
    pub method: Method,
    pub path: &'static str,
    pub rule: Rule,
    pub exposure: Exposure,
    pub query: Option<SchemaOf>,
    pub body: Option<SchemaOf>,
    /// What a reply has beside `ok`: one named field, or the fields of a type.
    pub reply: Option<(Option<&'static str>, SchemaOf)>,
    pub success: u16,
    /// The media type of a reply that is not one of our JSON objects.
    pub media: Option<&'static str>,
    handler: MethodRouter<Arc<Api>>,
}

/// `line` is a method, a path and a name: `GET /api/health getHealth`.
pub(super) fn route<T: 'static>(line: &'static str, rule: Rule, handler: impl Handler<T, Arc<Api>>) -> Route {
    let [method, path, name] = line.split(' ').collect::<Vec<_>>()[..] else { unreachable!("a route is three words") };
    let method: Method = method.parse().expect("a route starts with a method");
    let handler = on(MethodFilter::try_from(method.clone()).expect("a route's method is a usual one"), handler);
    let exposure = Exposure::Programs;
    Route {
        name,
        method,
        path,
        rule,
        exposure,
        query: None,
        body: None,
        reply: None,
        success: 200,
        media: None,
        handler,
    }
}

pub(super) fn page_route<T: 'static>(line: &'static str, rule: Rule, handler: impl Handler<T, Arc<Api>>) -> Route {
    Route { exposure: Exposure::Page, ..route(line, rule, handler) }
}

pub(super) fn secret_route<T: 'static>(line: &'static str, rule: Rule, handler: impl Handler<T, Arc<Api>>) -> Route {
    Route { exposure: Exposure::Secret, ..route(line, rule, handler) }
}

impl Route {
    pub(super) fn query<T: JsonSchema>(self) -> Self {
        Self { query: Some(T::json_schema), ..self }
    }

    pub(super) fn body<T: JsonSchema>(self) -> Self {
        Self { body: Some(SchemaGenerator::subschema_for::<T>), ..self }
    }

    pub(super) fn gives<T: JsonSchema>(self) -> Self {
        Self { reply: Some((None, SchemaGenerator::subschema_for::<T>)), ..self }
    }

    pub(super) fn gives_as<T: JsonSchema>(self, field: &'static str) -> Self {
        Self { reply: Some((Some(field), SchemaGenerator::subschema_for::<T>)), ..self }
    }

    pub(super) fn streams(self, media: &'static str) -> Self {
        Self { media: Some(media), ..self }
    }

    pub(super) fn creates(self) -> Self {
        Self { success: 201, ..self }
    }

    pub(super) fn add_to(self, router: Router<Arc<Api>>) -> Router<Arc<Api>> {
        let (rule, name, is_for_page) = (self.rule, self.name, self.exposure == Exposure::Page);
        router.route(
            self.path,
            self.handler.route_layer(from_fn(move |request: Request, next: Next| {
                caller::enforce(rule, name, is_for_page, request, next)
            })),
        )
    }
}
