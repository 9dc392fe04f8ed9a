//! Changing single values of a TOML file that the user may have written.

use lanyard_protocol::ApiError;
use toml_edit::{DocumentMut, Item, Table, Value};

/// Sets the value at a dotted key, or removes it.
pub(super) fn put(document: &mut DocumentMut, key: &str, value: Option<impl Into<Value>>) {
    let mut item = document.as_item_mut();
    let (tables, name) = key.rsplit_once('.').unwrap_or(("", key));
    for table in tables.split('.').filter(|table| !table.is_empty()) {
        let mut new = Table::new();
        new.set_implicit(true);
        let Some(parent) = item.as_table_like_mut() else { return };
        item = parent.entry(table).or_insert(Item::Table(new));
    }
    let Some(table) = item.as_table_like_mut() else { return };
    match (value.map(Into::into), table.get_mut(name).and_then(Item::as_value_mut)) {
        (Some(mut new), Some(old)) => {
            *new.decor_mut() = old.decor().clone();
            *old = new;
        }
        (Some(new), None) => drop(table.insert(name, Item::Value(new))),
        (None, _) => drop(table.remove(name)),
    }
}

pub(super) fn filled(text: &Option<String>) -> Option<&str> {
    text.as_deref().map(str::trim).filter(|text| !text.is_empty())
}

/// A fault in text that the user never saw, without its file and line.
pub(super) fn without_place(fault: String) -> ApiError {
    ApiError::invalid(format!("That cannot be saved: {}", fault.split_once(": ").map_or(&*fault, |(_, cause)| cause)))
}
