//! Asking for a service's declared fields on a terminal. A refusal loses no answer.

use lanyard_protocol::{ApiResult, ErrorCode, Field, FieldKind, Service};
use serde_json::{Map, Value};

use super::fields::contents;
use crate::failure::{Failure, Outcome};
use crate::input::{ask, is_interactive, read_hidden};
use crate::output::{FAINT, note, paint, warn};
use crate::sign_in::guide::{explain, numbered};

type Answers = Map<String, Value>;

fn confirms(question: &str, default: bool) -> Outcome<bool> {
    loop {
        match ask(&format!("{question} (yes or no)"), Some(if default { "yes" } else { "no" }))?.to_lowercase().as_str()
        {
            "y" | "yes" | "true" => return Ok(true),
            "n" | "no" | "false" => return Ok(false),
            _ => {}
        }
    }
}

/// `known` is what it holds so far: `Some(None)` for a secret. Gives `None` to leave that as it is.
fn ask_field(field: &Field, known: Option<Option<&str>>) -> Outcome<Option<Value>> {
    note(paint(FAINT, &explain(field).replace(" It is true or false.", "")));
    let (label, enter_does) =
        (&field.label, if known.is_some() { Some("keep") } else { field.optional.then_some("none") });
    let unless_default = |answer: String| (Some(answer.as_str()) != enter_does).then_some(answer);
    match field.kind {
        FieldKind::Switch => Ok(Some(confirms(label, known == Some(Some("true")))?.to_string().into())),
        FieldKind::Secret => {
            let offer = enter_does.map(|word| format!(" [{word}]")).unwrap_or_default();
            let typed = read_hidden(&format!("{label} (it stays hidden){offer}"))?;
            Ok(Some(typed.expose()).filter(|typed| !typed.is_empty()).map(Value::from))
        }
        FieldKind::Lines | FieldKind::SecretLines => loop {
            let Some(answer) = unless_default(ask(&format!("{label}: the path of its file"), enter_does)?) else {
                return Ok(None);
            };
            if field.kind == FieldKind::Lines
                && answer.contains(" AAAA")
                && !lanyard_protocol::expand_tilde(&answer).exists()
            {
                // A public key is one line, and is as readily pasted.
                return Ok(Some(answer.into()));
            }
            match contents(&answer) {
                Err(Failure::Api(error)) => warn(&error.message),
                read => return read.map(Some),
            }
        },
        FieldKind::Text | FieldKind::Url => {
            Ok(unless_default(ask(label, known.flatten().or(enter_does))?).map(Value::from))
        }
    }
}

/// Asks for `fields` until `submit` takes the answers. Enter then keeps each earlier one.
fn until_accepted<T>(
    service: &Service,
    fields: &[Field],
    mut answers: Answers,
    submit: impl Fn(Answers) -> ApiResult<T>,
) -> Outcome<T> {
    loop {
        for field in fields {
            let stored = service.values.get(&field.name).map(Option::as_deref);
            let answer = ask_field(field, answers.get(&field.name).map(Value::as_str).or(stored))?;
            answers.extend(answer.map(|value| (field.name.clone(), value)));
        }
        match submit(answers.clone()) {
            Err(refusal)
                if !fields.is_empty() && !matches!(refusal.code, ErrorCode::Forbidden | ErrorCode::VaultLocked) =>
            {
                warn(&refusal.message);
                if !confirms("Change your answers and try again?", true)? {
                    return Err(Failure::Exit(refusal.code.exit_code()));
                }
            }
            outcome => return Ok(outcome?),
        }
    }
}

pub fn for_settings<T>(service: &Service, submit: impl Fn(Answers) -> ApiResult<T>) -> Outcome<T> {
    if !service.can_set_up {
        return Ok(submit(Answers::new())?);
    }
    numbered(&service.steps).iter().for_each(note);
    note("");
    until_accepted(service, &service.settings, Answers::new(), submit)
}

/// Only for what a new account cannot do without, and only on a terminal.
pub fn for_account<T>(service: &Service, given: Answers, submit: impl Fn(Answers) -> ApiResult<T>) -> Outcome<T> {
    let is_missing = |(place, field): &(usize, &Field)| {
        let is_needed = !field.optional || (*place == 0 && !given.contains_key("email"));
        service.enabled && is_interactive() && is_needed && !given.contains_key(&field.name)
    };
    let missing = service.inputs.iter().enumerate().filter(is_missing);
    let missing: Vec<Field> = missing.map(|(_, field)| Field { optional: false, ..field.clone() }).collect();
    until_accepted(service, &missing, given, submit)
}
