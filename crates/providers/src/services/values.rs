//! Holding what a user typed to a service's declared fields.

use std::collections::BTreeMap;

use lanyard_protocol::{ApiError, ApiResult, Field, FieldKind, Secret, text};
use regex_lite::Regex;
use serde_json::{Map, Value};

use crate::net::safe_url;

/// Room for a bundle of certificates.
const MAX_VALUE_BYTES: usize = 32 << 10;

/// Checked text by field name.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Values(pub BTreeMap<String, Secret>);

pub(super) fn broken(field: &Field, cause: &str) -> ApiError {
    let example = if field.example.is_empty() { String::new() } else { format!(" For example: {}", field.example) };
    ApiError::invalid(format!("{} ({}) {cause}. {}{example}", field.label, field.name, field.help))
}

/// A file's lines lose what editors, mail and `ssh-keyscan` add to them.
fn tidy(field: &Field, text: &str) -> Secret {
    let text = text.trim_start_matches('\u{feff}').trim();
    if !matches!(field.kind, FieldKind::Lines | FieldKind::SecretLines) {
        return Secret::new(text);
    }
    let lines = text.split(['\r', '\n']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    Some(Secret::new(lines.collect::<Vec<_>>().join("\n")))
        .filter(|kept| !kept.expose().is_empty())
        .unwrap_or_else(|| Secret::new(text))
}

/// `None` for a value that is empty, or a switch that is off.
pub(super) fn read(field: &Field, value: &Value) -> ApiResult<Option<Secret>> {
    let typed = match value {
        Value::Null => return Ok(None),
        Value::String(text) if text.len() > MAX_VALUE_BYTES => return Err(broken(field, "is over 32 KiB")),
        Value::String(text) => tidy(field, text),
        Value::Bool(_) | Value::Number(_) => Secret::new(value.to_string()),
        _ => return Err(broken(field, "must be text")),
    };
    if typed.expose().is_empty() || (field.kind == FieldKind::Switch && typed.expose() == "false") {
        return Ok(None);
    }
    if field.kind == FieldKind::Url {
        safe_url(typed.expose()).map_err(|cause| broken(field, &cause))?;
    }
    let fits = Regex::new(&format!("^(?:{})$", field.pattern)).is_ok_and(|rule| rule.is_match(typed.expose()));
    if fits { Ok(Some(typed)) } else { Err(broken(field, "is not valid")) }
}

impl Values {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(Secret::expose)
    }

    /// A required field's text.
    pub(super) fn text(&self, name: &str) -> &str {
        self.get(name).unwrap_or_default()
    }

    /// These values with `changes` made, if every required field then has one.
    pub fn with(mut self, fields: &[Field], changes: &Map<String, Value>) -> ApiResult<Self> {
        for (name, value) in changes {
            let field = fields.iter().find(|field| field.name == *name).ok_or_else(|| {
                let known: Vec<&str> = fields.iter().map(|field| field.name.as_str()).collect();
                let known = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
                ApiError::invalid(format!("There is no field {}. The fields are: {known}.", text::excerpt(name, 40)))
            })?;
            match read(field, value)? {
                Some(text) => self.0.insert(name.clone(), text),
                None => self.0.remove(name),
            };
        }
        match fields.iter().find(|field| !field.optional && !self.0.contains_key(&field.name)) {
            Some(field) => Err(broken(field, "is missing")),
            None => Ok(self),
        }
    }

    pub fn to_json(&self) -> Map<String, Value> {
        self.0.iter().map(|(name, value)| (name.clone(), value.expose().into())).collect()
    }
}
