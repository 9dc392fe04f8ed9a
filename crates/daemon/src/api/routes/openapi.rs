//! The OpenAPI document, made from the routes' declarations.

use lanyard_protocol::ApiError;
use schemars::SchemaGenerator;
use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

use super::route::{Exposure, Route};

pub(super) fn document(routes: &[Route]) -> Value {
    let settings =
        SchemaSettings::draft2020_12().with(|settings| settings.definitions_path = "/components/schemas".into());
    let (mut schemas, mut paths) = (settings.into_generator(), json!({}));
    for route in routes {
        paths[route.path.replace("{*", "{")][route.method.as_str().to_lowercase()] = operation(route, &mut schemas);
    }
    let refusal = json!({"type": "object", "required": ["ok", "error"], "properties": {"ok": {"const": false}, "error": schemas.subschema_for::<ApiError>()}});
    json!({
        "openapi": "3.1.0",
        "info": {"title": "Lanyard", "version": env!("CARGO_PKG_VERSION"), "license": {"name": "MIT", "identifier": "MIT"}},
        "security": [{"key": []}],
        "paths": paths,
        "components": {
            "securitySchemes": {"key": {"type": "http", "scheme": "bearer", "description": "Optional on the local socket"}},
            "responses": {"Refusal": {"description": "The cause and the next step", "content": {"application/json": {"schema": refusal}}}},
            "schemas": schemas.take_definitions(true),
        },
    })
}

fn operation(route: &Route, schemas: &mut SchemaGenerator) -> Value {
    let in_path = route.path.split('/').filter_map(|segment| segment.strip_prefix('{')).map(|name| {
        json!({"name": name.trim_matches(['*', '}']), "in": "path", "required": true, "schema": {"type": "string"}})
    });
    let query = route.query.map(|schema_of| schema_of(schemas).to_value()).unwrap_or_default();
    let in_query = query["properties"].as_object().into_iter().flatten().map(|(name, schema)| {
        let required = query["required"].as_array().is_some_and(|names| names.iter().any(|listed| listed == name));
        json!({"name": name, "in": "query", "required": required, "schema": schema})
    });

    let ok = json!({"type": "object", "required": ["ok"], "properties": {"ok": {"const": true}}});
    let reply = match route.reply.map(|(field, schema_of)| (field, schema_of(schemas))) {
        Some((Some(field), schema)) => {
            json!({"allOf": [ok, {"type": "object", "required": [field], "properties": {field: schema}}]})
        }
        Some((None, schema)) if route.media.is_some() => schema.to_value(),
        Some((None, schema)) => json!({"allOf": [ok, schema]}),
        None if route.media.is_some() => json!({}),
        None => ok,
    };
    let mut operation = json!({
        "operationId": route.name,
        "x-lanyard-rule": route.rule.name(),
        "x-lanyard-page": route.exposure == Exposure::Page,
        "x-lanyard-secret": route.exposure == Exposure::Secret,
        "parameters": in_path.chain(in_query).collect::<Vec<_>>(),
        "responses": {
            route.success.to_string(): {"description": "Done", "content": {route.media.unwrap_or("application/json"): {"schema": reply}}},
            "default": {"$ref": "#/components/responses/Refusal"},
        },
    });
    if let Some(schema_of) = route.body {
        operation["requestBody"] = json!({"content": {"application/json": {"schema": schema_of(schemas)}}});
    }
    operation
}
