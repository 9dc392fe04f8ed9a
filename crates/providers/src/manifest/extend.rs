//! `extends`: a built-in manifest with a user's values on top.
//!
//! A file that moves one endpoint moves them all. Tokens of a company's own server must never go
//! to the public service just because the file did not mention, say, `revoke_url`.

use toml::{Table, Value};

use super::Manifest;
use crate::toml_file::TomlFile;

const SIGN_IN_URLS: [(&str, &str); 4] =
    [("oauth", "token_url"), ("oauth", "authorize_url"), ("oauth", "device_url"), ("oauth", "revoke_url")];
const API_URLS: [(&str, &str); 3] = [("api", "base_url"), ("token", "base_url"), ("identity", "url")];

pub(crate) fn extend(
    parent_id: &str,
    parent_text: &str,
    id: &str,
    own: Table,
    file: &TomlFile,
) -> Result<Manifest, String> {
    let mut merged: Table = TomlFile::new(parent_id, parent_text).parse()?;
    let has_moved_endpoints = follow_moved_endpoints(&mut merged, &own);
    if id != parent_id {
        merged.remove("name");
        merged.remove("aliases");
    }
    merge(&mut merged, own);
    let manifest = merged.try_into().map_err(|error: toml::de::Error| file.fault_at("extends", error.message()))?;
    Ok(Manifest { has_moved_endpoints, ..manifest })
}

pub(super) fn merge(base: &mut Table, over: Table) {
    for (key, value) in over {
        match (base.get_mut(&key), value) {
            (Some(Value::Table(base)), Value::Table(over)) => merge(base, over),
            (_, value) => drop(base.insert(key, value)),
        }
    }
}

fn text_at<'a>(manifest: &'a Table, (table, key): (&str, &str)) -> Option<&'a str> {
    manifest.get(table)?.get(key)?.as_str()
}

/// False when the file moves nothing.
fn follow_moved_endpoints(inherited: &mut Table, own: &Table) -> bool {
    let issuer = text_at(own, ("oauth", "issuer")).or_else(|| own.get("issuer")?.as_str());
    let moved = |places: &[(&str, &str)]| {
        places.iter().find_map(|place| {
            let (origin, _) = split_origin(text_at(own, *place)?)?;
            // Another path on the provider's own host, such as a tenant, moves nothing.
            let stays = text_at(inherited, *place).and_then(split_origin).is_some_and(|(before, _)| before == origin);
            (!stays).then_some(origin)
        })
    };
    let sign_in = moved(&SIGN_IN_URLS).or_else(|| Some(split_origin(issuer?)?.0));
    let api = moved(&API_URLS);
    let (Some(sign_in), Some(api)) = (sign_in.or(api), api.or(sign_in)) else { return false };
    let bases = text_at(inherited, API_URLS[0]).map(str::to_owned).zip(text_at(own, API_URLS[0]));

    let places = SIGN_IN_URLS.map(|place| (place, sign_in)).into_iter().chain(API_URLS.map(|place| (place, api)));
    for ((table, key), origin) in places {
        let Some(Value::Table(values)) = inherited.get_mut(table) else { continue };
        let Some(Value::String(url)) = values.get_mut(key) else { continue };
        let under_base =
            bases.as_ref().and_then(|(old, new)| Some((new.trim_end_matches('/'), url.strip_prefix(old.as_str())?)));
        match under_base
            .filter(|_| key != "token_url" && key != "authorize_url")
            .or_else(|| Some((origin, split_origin(url)?.1)))
        {
            _ if table == "oauth" && issuer.is_some() => drop(values.remove(key)),
            Some((base, path)) => *url = format!("{base}{path}"),
            None => {}
        }
    }
    if let Some(Value::Table(oauth)) = inherited.get_mut("oauth") {
        oauth.remove("manage_url");
    }
    // The steps still hold, but their links lead to the public service.
    let guides = inherited.get_mut("setup").and_then(Value::as_table_mut).into_iter().flat_map(Table::iter_mut);
    for step in guides.filter_map(|(_, steps)| steps.as_array_mut()).flatten().filter_map(Value::as_table_mut) {
        step.remove("url");
    }
    true
}

/// Splits by text, because a URL with placeholders does not parse.
pub(super) fn split_origin(url: &str) -> Option<(&str, &str)> {
    let host = url.find("://")? + 3;
    Some(url.split_at(url[host..].find(['/', '?']).map_or(url.len(), |length| host + length)))
}
