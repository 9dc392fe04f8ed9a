//! Values for a service's declared fields, from flags, files or questions.

use std::path::Path;

use lanyard_protocol::text::decode;
use lanyard_protocol::{Field, FieldKind, Service};
use serde_json::{Map, Value};

use crate::failure::{Failure, Outcome};
use crate::input::{ask, is_interactive, read_bytes, read_hidden};
use crate::output::{FAINT, note, paint};
use crate::sign_in::guide::{explain, numbered};

/// The daemon's limit is lower, and its refusal names the field.
const MAX_FILE_BYTES: usize = 128 << 10;

#[derive(clap::Args)]
pub struct Given {
    /// A field's value; an empty one clears it. Not for secrets
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// A field's value from a file, or from stdin for `-`
    #[arg(long, value_name = "NAME=PATH")]
    file: Vec<String>,
}

/// Not left to the parser, whose message would quote what may be a secret.
fn split<'a>(pair: &'a str, flag: &str) -> Outcome<(&'a str, &'a str)> {
    pair.split_once('=').ok_or_else(|| Failure::Usage(format!("{flag} takes a name, an equals sign and a value.")))
}

fn contents(path: &str) -> Outcome<Value> {
    Ok(decode(&read_bytes(Path::new(path), MAX_FILE_BYTES)?).into())
}

impl Given {
    pub fn calls_for_questions(&self) -> bool {
        self.set.is_empty() && self.file.is_empty() && is_interactive()
    }

    pub fn read(&self, fields: &[Field]) -> Outcome<Map<String, Value>> {
        let mut values = Map::new();
        for pair in &self.set {
            let (name, value) = split(pair, "--set")?;
            if !value.is_empty() && fields.iter().any(|field| field.name == name && field.kind.is_secret()) {
                let advice = format!("Give it with `--file {name}=PATH`, or `--file {name}=-` for stdin.");
                return Err(Failure::Usage(format!("{name} is a secret, and others can see a command line. {advice}")));
            }
            values.insert(name.into(), value.into());
        }
        for pair in &self.file {
            let (name, path) = split(pair, "--file")?;
            values.insert(name.into(), contents(path)?);
        }
        Ok(values)
    }
}

/// `None` when Enter alone keeps what is stored, or skips a field that can be done without.
fn ask_field(field: &Field, stored: Option<&Option<String>>) -> Outcome<Option<Value>> {
    note(paint(FAINT, &explain(field)));
    let enter_does = if stored.is_some() { Some("keep") } else { field.optional.then_some("skip") };
    let (label, default) =
        (&field.label, stored.and_then(Option::as_deref).filter(|text| !text.contains('\n')).or(enter_does));
    let answer = match field.kind {
        FieldKind::Secret => {
            let offer = enter_does.map(|verb| format!("; Enter to {verb}")).unwrap_or_default();
            let typed = read_hidden(&format!("{label} (hidden{offer})"))?;
            return Ok(Some(typed.expose()).filter(|typed| !typed.is_empty()).map(Value::from));
        }
        FieldKind::Lines | FieldKind::SecretLines => ask(&format!("{label}: the path of its file"), enter_does)?,
        _ => ask(label, default)?,
    };
    match field.kind {
        _ if Some(answer.as_str()) == enter_does => Ok(None),
        FieldKind::Lines | FieldKind::SecretLines => contents(&answer).map(Some),
        _ => Ok(Some(answer.into())),
    }
}

pub fn ask_settings(service: &Service) -> Outcome<Map<String, Value>> {
    numbered(&service.steps).iter().for_each(note);
    note("");
    let answer = |field: &Field| {
        ask_field(field, service.values.get(&field.name)).map(|value| Some((field.name.clone(), value?))).transpose()
    };
    service.settings.iter().filter_map(answer).collect()
}

/// On a terminal, asks for what a new account cannot do without.
pub fn ask_missing(service: &Service, inputs: &mut Map<String, Value>) -> Outcome {
    for (place, field) in service.inputs.iter().enumerate().filter(|_| service.enabled && is_interactive()) {
        let is_needed = !field.optional || (place == 0 && !inputs.contains_key("email"));
        if is_needed && !inputs.contains_key(&field.name) {
            let answer = ask_field(&Field { optional: false, ..field.clone() }, None)?;
            inputs.extend(answer.map(|value| (field.name.clone(), value)));
        }
    }
    Ok(())
}
