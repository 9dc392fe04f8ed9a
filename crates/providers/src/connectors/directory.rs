//! What HR systems have in common.

use lanyard_protocol::record::{Employee, NewItem};
use serde_json::json;

use crate::json::fields;
use crate::page::{Reading, words};

/// The item holds what any colleague may see. The pay travels beside it, and is never stored.
impl From<Employee> for Reading {
    fn from(employee: Employee) -> Self {
        let facts = &employee.facts;
        NewItem {
            kind: "employee",
            title: facts.name.clone(),
            state: Some(facts.status.to_string()),
            container: facts.department.clone(),
            text: words([facts.email.clone(), facts.role.clone()]),
            fields: fields(json!({"email": facts.email, "role": facts.role})),
            employee: Some(employee),
            ..NewItem::default()
        }
        .into()
    }
}

pub(crate) fn full_name(first: Option<String>, last: Option<String>) -> Result<String, String> {
    words([first, last]).ok_or_else(|| "it has no name".into())
}
